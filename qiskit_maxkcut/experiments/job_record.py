"""What a job's circuit says of itself, so that its result can be scored later."""

import hashlib
import json
from typing import Any

import numpy as np

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import check_version
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem

_KEY = "qiskit-maxkcut/job"
# Version 2 adds "noise_factor", general problems and custom mixers. A cut in the binary encoding
# from the uniform state, which is all that version 1 knew, has the same fingerprint in both.
_VERSION = 2


def write_record(
    problem: IntegerGraphProblem, angles: Angles | None, noise_factor: int | None
) -> dict[str, str]:
    """The metadata of a job's first circuit, which comes back with the result."""
    record = {"version": _VERSION, "problem": fingerprint(problem), "noise_factor": noise_factor}
    return {_KEY: json.dumps(record | (angles.to_dict() if angles else {}))}


def has_record(metadata: Any) -> bool:
    """Whether a result's metadata says that its job came from this package."""
    own = metadata.get("circuit_metadata")
    return isinstance(own, dict) and _KEY in own


def read_record(
    metadata: Any, problem: IntegerGraphProblem, job_id: str
) -> tuple[Angles | None, int | None]:
    """The angles and noise factor in a result's metadata, if the job was made for ``problem``."""
    try:
        record = json.loads(metadata["circuit_metadata"][_KEY])
        version = record["version"]
    except (KeyError, TypeError, ValueError):
        raise MaxKCutError(
            f"Job {job_id} was not submitted by sample() or maxkcut check. Give its result and "
            "its circuit to score_counts, or to maxkcut check --counts."
        ) from None
    check_version(f"Job {job_id}", version, _VERSION)
    check_fingerprint(f"Job {job_id}", record.get("problem"), problem)
    return Angles.from_dict(record) if "gammas" in record else None, record.get("noise_factor")


def check_fingerprint(name: str, made_for: object, problem: IntegerGraphProblem) -> None:
    """Refuse shots that were taken for another problem."""
    if made_for != fingerprint(problem):
        raise MaxKCutError(
            f"{name} was run for {made_for}, and this problem is {fingerprint(problem)}. "
            "Give the problem that was sampled: the same graph, in the same vertex order (see "
            "--sort-vertices), with the same k, scores, initial state and encoding."
        )


def fingerprint(problem: IntegerGraphProblem) -> str:
    """Words and checksums that tell problems apart, whatever the order of their edges."""
    order = np.lexsort(problem.edges.T)
    graph = _checksum(problem.edges[order].astype("<i8"), problem.weights[order].astype("<f8"))
    parts = [
        f"k={problem.k} on {problem.num_vertices} vertices and {problem.num_edges} edges {graph}"
    ]
    scores = None
    if not isinstance(problem, MaxKCutProblem):
        scores = np.broadcast_to(problem.scores, (len(order), problem.k, problem.k))[order]
    terms = {"scores": scores, "bonuses": problem.bonuses, "initial state": problem.initial_state}
    for name, values in terms.items():
        if values is not None:
            # Ten digits of the largest, since machines differ in the last bits of a computed value.
            size = np.abs(values).max(initial=0) or 1.0
            digits = (values / size).round(10).astype("<c16") + 0
            parts.append(f"{name} up to {size:.10g} {_checksum(digits)}")
    if problem.encoding.codes(problem.k) != list(range(problem.k)):
        parts.append(f"{problem.label_encoding} labels")
    return ", ".join(parts)


def _checksum(*arrays: np.ndarray) -> str:
    digest = hashlib.sha256(b"".join(array.tobytes() for array in arrays))
    return f"(checksum {digest.hexdigest()[:12]})"
