"""Score counts that were measured anywhere."""

import ast
import os
import re
import reprlib
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.circuits.files import load_circuit
from qiskit_maxkcut.experiments.counts.hints import HINT_SHOTS, warn_if_misread
from qiskit_maxkcut.experiments.counts.outcomes import Outcomes
from qiskit_maxkcut.experiments.counts.results import find_outcomes
from qiskit_maxkcut.experiments.counts.table import is_table, read_table, table_text
from qiskit_maxkcut.experiments.job_record import (
    check_fingerprint,
    fingerprint,
    has_record,
    read_record,
)
from qiskit_maxkcut.experiments.saved import run_from
from qiskit_maxkcut.experiments.shots import Sample, score_run
from qiskit_maxkcut.graphs.readers.binary import holds_sheets, sheet_source
from qiskit_maxkcut.graphs.readers.format import ReaderOptions
from qiskit_maxkcut.graphs.readers.source import Source, file_bytes, reading, text_source
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_choice, check_instance, check_integer, check_seed
from qiskit_maxkcut.model.encodings import LABEL_REGISTER, SPARE_RULES
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import PathLike, parse_json
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem
from qiskit_maxkcut.noise.calibration import AerNoise, read_noise
from qiskit_maxkcut.noise.measurements import label_vertices, with_label_register
from qiskit_maxkcut.runners.run import Bits, Run

_LONGEST_LITERAL = 10**7
# Among this many outcomes, some should give the last vertex a label other than 0.
_VARIED = 8


class _Default(str):
    """A default that can be told from the same word when that is given."""


_REPAIR = _Default("repair")


def score_counts(
    problem: IntegerGraphProblem,
    counts: Any,
    angles: Angles | None = None,
    circuit: QuantumCircuit | PathLike | None = None,
    calibration: Any = None,
    spare: str | None = _REPAIR,
    *,
    shots: int | None = None,
    index: int | None = None,
    improve: bool = False,
    seed: int | None = 1,
) -> Sample:
    """Score shots from your own script or another provider, ready for `check_sample`.

    Keys are in Qiskit's order: the last character, or the lowest digit, is classical bit 0. There
    is a warning if reversed keys or another graph would explain a cut near a random guess.

    Args:
        problem: What the shots are scored by.
        counts: A dict with binary, hex or integer keys, a list of bitstrings, a ``BitArray``, or a
            result of Qiskit or IBM's runtime. Or the path of such counts as JSON or a table, of a
            job's result as downloaded from IBM, or of a saved `Sample`.
        angles: The circuit's angles. They are not needed for the score.
        circuit: The circuit as it ran, or the path of its QPY or OpenQASM. Its measurements and
            layout say which bits are labels. Without it, the keys must hold just the labels.
        calibration: The device's noise, as anything that `read_noise` takes.
        spare: As for `sample`. A saved run keeps its own choice, unless one is given.
        shots: The number of shots behind probabilities.
        index: Which circuit, if the result has several, counting from 0.
        improve: As for `sample`.
        seed: The seed of the repair. A saved run keeps its own.

    Returns:
        The shots and their figures.

    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> problem = MaxKCutProblem([("a", "b", 3.0), ("b", "c", 1.0)], k=2)
    >>> scored = score_counts(problem, {"001": 6, "010": 2})
    >>> scored.cut_fraction, scored.best.labels
    (0.8125, {'a': 0, 'b': 1, 'c': 0})
    """
    check_problem(problem)
    given: dict[str, Any] = {"improve": True} if improve else {}
    if spare is not None and spare is not _REPAIR:
        given["spare"] = check_choice("spare", spare, SPARE_RULES)
    if angles is not None:
        check_instance("angles", angles, Angles).check_labels(problem.k)
        given["angles"] = angles
    for name, value, least in (("shots", shots, 2), ("index", index, 0)):
        if value is not None:
            check_integer(name, value, least)
    if calibration is not None:
        noise = read_noise(calibration)
        given |= {"calibration": noise, "noisy": noise is not None}
        given |= {"idle_noise": False} if isinstance(noise, AerNoise) else {}
    if circuit is not None:
        circuit = load_circuit(circuit, index)
        given["circuit"] = with_label_register(problem, circuit)
    name = os.fspath(counts) if isinstance(counts, str | os.PathLike) else "counts"
    found = _read(name, counts)
    if isinstance(found, Run):
        check_fingerprint(name, found.fingerprint, problem)
        if index or shots not in (None, len(found.bits[0])):
            raise MaxKCutError(f"{name} is one saved run. Leave shots and index out.")
        return score_run(problem, replace(found, **given))
    run = _run_of(problem, name, found, circuit, shots, index)
    del found  # As large as the labels that come next.
    if not run.backend:
        given["backend"] = getattr(given.get("calibration"), "name", "an unknown backend")
    return score_run(problem, replace(run, seed=check_seed(seed), **given))


def load_sample(problem: IntegerGraphProblem, path: PathLike) -> Sample:
    """Read what `Sample.save` or ``maxkcut check -o`` wrote, and take its figures again.

    Args:
        problem: The problem that was sampled. Any other is refused.
        path: The file.

    Returns:
        The shots, with their angles, circuit and calibration.

    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> edge, path = MaxKCutProblem([("a", "b")], k=2), getfixture("tmp_path") / "run.json"
    >>> score_counts(edge, {"01": 3, "11": 1}).save(path)
    >>> load_sample(edge, path).cut_fraction
    0.75
    """
    content, name = file_bytes(path), os.fspath(path)
    run = run_from(name, parse_json(name, content))
    check_fingerprint(name, run.fingerprint, check_problem(problem))
    return score_run(problem, run)


def _run_of(
    problem: IntegerGraphProblem,
    name: str,
    found: list[Outcomes],
    circuit: QuantumCircuit | None,
    shots: int | None,
    index: int | None,
) -> Run:
    """The label bits of the chosen circuit, or of a whole job of ours with its mitigation."""
    angles = noise_factor = None
    if index is None and has_record(found[0].notes):
        angles, noise_factor = read_record(found[0].notes, problem, name)
    elif (index is None and len(found) > 1) or (index or 0) >= len(found):
        raise MaxKCutError(
            f"{name} holds the counts of {len(found)} circuit(s) or sets of parameters. Choose "
            f"one with index= (--counts-index), from 0 to {len(found) - 1}."
        )
    else:
        found = [found[index or 0]]
    bits: list[Bits] = []
    for outcomes in found:
        rows = outcomes.shot_rows(shots)
        keys, columns = _label_columns(problem, outcomes, circuit)
        if not bits:
            some = keys[rows[:HINT_SHOTS]]
            warn_if_misread(problem, some[:, columns], some[:, ::-1][:, columns])
        bits.append(keys.take(rows, axis=0).take(columns, axis=1))
    notes = found[0].notes
    backend, twirls = str(notes.get("backend_name") or ""), notes.get("num_randomizations")
    is_aer, twirl_size = backend.startswith("aer_simulator"), 1
    if type(twirls) is int and 1 < twirls <= len(bits[0]) and found[0].values is None:
        twirl_size = len(bits[0]) // twirls
    return Run(
        bits=bits,
        backend=backend,
        job_id=str(notes.get("job_id") or ""),
        simulator="Aer" if is_aer else None,
        idle_noise=not is_aer,
        twirl_size=twirl_size,
        fingerprint=fingerprint(problem),
        angles=angles,
        noise_factor=noise_factor,
    )


def _read(name: str, counts: Any) -> Run | list[Outcomes]:
    """A saved run, or the outcomes of each circuit."""
    if isinstance(counts, str | os.PathLike):
        data = file_bytes(counts)
        is_sheet = holds_sheets(data)
        source = sheet_source(name, data, ReaderOptions()) if is_sheet else None
        source = source or text_source(name, data)
        del data
        if not re.match(r"\s*[\[{]", source.text):
            return [read_table(source)]
        counts = _parsed(name, source.text)
        del source
    if isinstance(counts, Mapping) and str(counts.get("format")).startswith("qiskit-maxkcut/"):
        return run_from(name, counts)
    with reading(name, "counts"):
        if is_table(counts):
            return [read_table(Source(name, table_text(counts), delimiter="\t"))]
        found = list(find_outcomes(counts, {}))
    if not found:
        raise MaxKCutError(
            f"{name} must hold counts such as {{'0110': 25}}, a BitArray, or the result() of a "
            f"sampler's or a backend's job, got {reprlib.repr(counts)}. An estimator has no shots."
        )
    return found


def _parsed(name: str, text: str) -> Any:
    """JSON, or a dict as Python prints it."""
    if re.match(r"\s*\[?\{\s*['\dn]", text) and len(text) < _LONGEST_LITERAL:
        with reading(name, "a dict"):
            return ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text.strip()))
    return parse_json(name, text)


def _label_columns(
    problem: IntegerGraphProblem, outcomes: Outcomes, circuit: QuantumCircuit | None
) -> tuple[Bits, list[int]]:
    """The bits of each outcome, and which of them is each label qubit."""
    registers, count = outcomes.registers, problem.num_qubits
    sizes = [bits.shape[1] for bits in registers.values()]

    def fits(bits: Bits, size: int) -> bool:
        return bits.shape[1] == size or (bits.shape[1] < size and not outcomes.has_sizes)

    got = " + ".join(map(str, sizes[::-1])) + ("" if outcomes.has_sizes else " or more")
    # Registers can be put side by side only if each one's size is known.
    joined = [np.hstack(list(registers.values()))] if outcomes.has_sizes or len(sizes) == 1 else []
    if circuit is None:
        needed = f"{problem.num_vertices} vertices at k={problem.k} take {count} bits"
        wide = {name: bits for name, bits in registers.items() if fits(bits, count)}
        # A register that nothing was measured into holds only zeros.
        names = [LABEL_REGISTER] if LABEL_REGISTER in wide else [x for x in wide if wide[x].any()]
        for bits in joined + [wide[name] for name in names if len(names) == 1]:
            if fits(bits, count):
                if bits.shape[1] <= count - problem.qubits_per_vertex and len(bits) >= _VARIED:
                    warnings.warn(
                        f"{needed}, and no key of these counts is a number of more than "
                        f"{bits.shape[1]} bits. The others were read as 0. Check k and the graph.",
                        stacklevel=4,
                    )
                return _padded(bits, count), list(range(count))
        raise MaxKCutError(
            f"{needed}, and the counts have {got}. Check k and the graph. If other qubits were "
            "measured too, give the circuit (--circuit), which says where the labels are."
        )
    wanted = label_vertices(problem, circuit).ravel().tolist()
    own = {each.name: [circuit.find_bit(bit).index for bit in each] for each in circuit.cregs}
    # The counts may be of named registers, of one register, or of all the circuit's bits.
    options = [[(bits, own.get(name, [])) for name, bits in registers.items()]]
    options += [[(bits, each)] for bits in joined for each in own.values() if len(sizes) == 1]
    options += [[(bits, list(range(circuit.num_clbits)))] for bits in joined]
    for parts in options:
        column = {clbit: i for i, clbit in enumerate(x for _, clbits in parts for x in clbits)}
        if column.keys() >= set(wanted) and all(fits(bits, len(each)) for bits, each in parts):
            keys = np.hstack([_padded(bits, len(clbits)) for bits, clbits in parts])
            return keys, [column[bit] for bit in wanted]
    measures = {name: len(bits) for name, bits in own.items()}
    raise MaxKCutError(
        f"The counts have {got} bits, and the circuit has the registers {measures}. Give the "
        "circuit that these counts came from, and the counts of all its label bits."
    )


def _padded(bits: Bits, size: int) -> Bits:
    return bits if bits.shape[1] == size else np.pad(bits, ((0, 0), (0, size - bits.shape[1])))
