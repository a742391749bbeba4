"""The value without noise, and whether a circuit's own gates give it."""

import math
from dataclasses import dataclass

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.evaluators.methods import Options, make_plan
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem
from qiskit_maxkcut.model.qudits import QuditModel
from qiskit_maxkcut.model.results import Estimate
from qiskit_maxkcut.noise.prediction import predict_reading
from qiskit_maxkcut.noise.reader import CircuitReader

# A check of a circuit's gates takes about this long at most, for each of its two values.
CHECK_SECONDS = 15
# Without any limit the network would widen its bond until memory ran out.
_MOST_PATIENCE = 3600
# The runtime keeps the angles of its twirls in single precision.
_ROUNDING = 1e-5
# An approximation's error is exceeded 1 time in 20, and this many times it hardly ever.
_ERRORS_ALLOWED = 3


@dataclass(frozen=True)
class CircuitCheck:
    """Whether a circuit, without noise, does what the graph and the angles say.

    Attributes:
        agrees: Whether its expected cut is the analytic one or, where no angles are known, whether
            it couples the graph's edges and no others. None if that cannot be told.
        message: The same in words.
        noiseless: The expected cut of its own gates.
    """

    agrees: bool | None
    message: str
    noiseless: Estimate | None = None


def ideal_value(
    problem: IntegerGraphProblem, angles: Angles, max_seconds: float | None
) -> Estimate:
    """The exact value if it fits in memory and the time, and otherwise the network's."""
    options = Options(approximate=True, patience=max_seconds or _MOST_PATIENCE)
    return make_plan(problem, angles.p, options, mixer=angles.mixer).estimate(angles)


def likely_error(estimate: Estimate) -> float:
    """An estimate's calibrated error if it has one, and otherwise its stated one."""
    likely = getattr(estimate, "likely_error", None)
    return estimate.error if likely is None else likely


def check_gates(
    reader: CircuitReader,
    circuit: QuantumCircuit,
    analytic: Estimate | None,
    max_seconds: float | None,
) -> CircuitCheck:
    """Compare a circuit with the analytic value, or without one, with the graph."""
    if analytic:  # The circuit's own value is then only a check.
        max_seconds = min(CHECK_SECONDS, max_seconds or CHECK_SECONDS)
    try:
        reading = reader.read(circuit, None)
        found = predict_reading(reader.problem, reading, max_seconds=max_seconds)
    except MaxKCutError as error:
        return CircuitCheck(None, f"The circuit was not checked. {error}")
    own = Estimate(found.cut_value, found.cut_fraction, found.error, found.exact, found.method)
    if analytic is None:
        wrong = _wrong_edges(reader.problem, reading.ideal)
        right = "couples the graph's edges and no others"
        if not wrong and _has_other_weights(reader.problem, reading.ideal):
            doubt = "but not in proportion to their weights, unless its phases pass π"
            return CircuitCheck(None, f"The circuit {right}, {doubt}. Give its angles.", own)
    else:
        allowed = _ROUNDING + _ERRORS_ALLOWED * math.hypot(own.error, likely_error(analytic))
        is_wrong = abs(own.cut_fraction - analytic.cut_fraction) > allowed
        wrong = is_wrong * (
            f"cuts {own.cut_fraction:.6f}, but this graph and these angles give "
            f"{analytic.cut_fraction:.6f}"
        )
        right = f"gives the analytic value, {analytic.cut_fraction:.6f}"
        right += f", to within {allowed:.2g}" * (not (own.exact and analytic.exact))
    if not wrong:
        return CircuitCheck(True, f"Without noise the circuit {right}.", own)
    advice = (
        "Check the vertices' order (--sort-vertices), the weights, and the angles' conventions."
    )
    return CircuitCheck(False, f"Without noise the circuit {wrong}. {advice}", own)


def _wrong_edges(problem: IntegerGraphProblem, model: QuditModel) -> str:
    """Words on how the pairs that a model couples differ from the graph's edges, if they do."""
    pairs = model.edges[model.couplings > _ROUNDING]
    coupled = {(u, v) for u, v in pairs.tolist() if v < problem.num_vertices}
    edges = set(map(tuple, problem.edges[problem.weights != 0].tolist()))
    if coupled == edges:
        return ""
    return (
        f"couples {len(coupled & edges)} of the graph's {len(edges)} edges, and "
        f"{len(coupled - edges)} other pairs"
    )


def _has_other_weights(problem: IntegerGraphProblem, model: QuditModel) -> bool:
    """Whether a cut's phases are out of proportion to its weights, though too small to wrap."""
    phases = dict(zip(map(tuple, model.edges.tolist()), model.couplings, strict=True))
    weights = dict(zip(map(tuple, problem.edges.tolist()), abs(problem.weights), strict=True))
    ratios = np.array([phases[edge] / weight for edge, weight in weights.items() if weight])
    if not isinstance(problem, MaxKCutProblem) or not len(ratios):
        return False
    return ratios.max() * max(weights.values()) < np.pi and np.ptp(ratios) > 0.01 * ratios.max()
