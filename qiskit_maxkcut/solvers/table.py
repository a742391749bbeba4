"""The table of solvers, in which ``solve``, ``sweep`` and ``--warm-start`` all look.

To add a solver, write one function here under `solver`. Its keywords are its options. It imports
its code when called, so that commands start quickly.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from itertools import filterfalse
from typing import Any

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.mixers import MixerLike
from qiskit_maxkcut.model.problem import MaxKCutProblem
from qiskit_maxkcut.model.results import Cut

_CIRCUIT_OPTIONS = ("warm_start", "confidence", "label_encoding")


def describe_cut(cut: Cut) -> str:
    """What a report says of a cut."""
    return f"{cut.cut_value:.10g} (cut fraction {cut.cut_fraction:.6f})"


def _cut_figures(cut: Cut) -> dict[str, Any]:
    return {"cut_fraction": cut.cut_fraction, "best_cut": cut.cut_value}


@dataclass(frozen=True)
class Solver:
    """One way to label a graph.

    Attributes:
        name: What ``--method`` calls it.
        title: What a report or a plot calls it.
        function: Takes a problem and the options, and returns a `Cut`.
        proves: What it proves about the best cut, if anything.
        report: The lines that it adds to a report, by heading.
        row: The figures that a sweep keeps of its result. None keeps it out of sweeps.
        beside_anneal: Whether a report shows what a short anneal gets on the same graph.
        runs_circuit: Whether a problem's initial state and label encoding matter to it.
    """

    name: str
    title: str
    function: Callable[..., Cut]
    proves: str | None = None
    report: Callable[[Any], dict[str, str]] = lambda _: {}
    row: Callable[[Any], dict[str, Any]] | None = _cut_figures
    beside_anneal: bool = False
    runs_circuit: bool = False

    @property
    def options(self) -> dict[str, Any]:
        """The options that it takes, with their defaults. Only a random solver takes ``seed``."""
        _, *keywords = inspect.signature(self.function).parameters.values()
        return {keyword.name: keyword.default for keyword in keywords}

    def takes(self, name: str) -> bool:
        """Whether an option matters to it, as its own or as one that shapes the circuit."""
        return name in self.options or (self.runs_circuit and name in _CIRCUIT_OPTIONS)

    def check(self, **options: Any) -> dict[str, Any]:
        """The options that are not None. One that only other solvers take is refused."""
        given = {name: value for name, value in options.items() if value is not None}
        for name in filterfalse(self.takes, given):
            takers = ", ".join(other.name for other in SOLVERS.values() if other.takes(name))
            flag = f"--{name.replace('_', '-')}"
            raise MaxKCutError(
                f"{flag} is for --method {takers or 'none'}, not {self.name}. Leave it out."
            )
        return given

    def solve(self, problem: MaxKCutProblem, **options: Any) -> Cut:
        """Run it. Options that are None keep their defaults."""
        return self.function(problem, **self.check(**options))

    def solve_with(self, problem: MaxKCutProblem, **offered: Any) -> Cut:
        """Run it with those of the ``offered`` options that it takes."""
        return self.solve(problem, **{name: offered.get(name) for name in self.options})


SOLVERS: dict[str, Solver] = {}


def solver(name: str, title: str, **traits: Any) -> Callable[[Callable[..., Cut]], Solver]:
    """Enter the decorated function in the table. ``traits`` are other attributes of `Solver`."""

    def add(function: Callable[..., Cut]) -> Solver:
        SOLVERS[name] = Solver(name, title, function, **traits)
        return SOLVERS[name]

    return add


@solver("anneal", "annealing")
def _anneal(
    problem: MaxKCutProblem, seed: int = 1, seconds: float | None = None, sweeps: int | None = None
) -> Cut:
    from qiskit_maxkcut.classical.anneal import anneal

    return anneal(problem, seconds, seed, sweeps=sweeps)


@solver("dsatur", "DSatur")
def _dsatur(problem: MaxKCutProblem) -> Cut:
    from qiskit_maxkcut.classical.dsatur import dsatur

    return dsatur(problem)


@solver(
    "sdp",
    "SDP",
    proves="an upper bound",
    report=lambda cut: {
        "mean": f"{cut.mean_cut_fraction:.6f} over the roundings",
        "bound": f"no cut exceeds {cut.upper_bound:.10g}",
    },
    # The mean is what the paper reports, and what compares with an expectation value.
    row=lambda cut: {
        "cut_fraction": cut.mean_cut_fraction,
        "best_cut": cut.cut_value,
        "upper_bound": cut.upper_bound,
    },
)
def _sdp(problem: MaxKCutProblem, seed: int = 1, seconds: float | None = None) -> Cut:
    from qiskit_maxkcut.classical.sdp import frieze_jerrum

    return frieze_jerrum(problem, seed, seconds=seconds)


@solver(
    "exact",
    "integer programming",
    proves="the optimum, given time",
    report=lambda cut: {
        "method": "exact, "
        + ("proven optimal" if cut.optimal else "NOT proven optimal in the time"),
        "bound": f"no cut exceeds {cut.upper_bound:.10g}",
    },
    row=None,  # Its result depends on the clock.
)
def _exact(problem: MaxKCutProblem, seconds: float = 60.0) -> Cut:
    from qiskit_maxkcut.classical.exact import exact_cut

    return exact_cut(problem, seconds=seconds, allow_unproven=True)


@solver("mean-field", "mean field", beside_anneal=True)
def _mean_field(problem: MaxKCutProblem, seed: int = 1, p: int = 5) -> Cut:
    from qiskit_maxkcut.classical.local.mean_field import mean_field_cut

    return mean_field_cut(problem, p, seed)


@solver("local-vector", "local vector", beside_anneal=True)
def _local_vector(problem: MaxKCutProblem, seed: int = 1, p: int = 5) -> Cut:
    from qiskit_maxkcut.classical.local.vector import local_vector_cut

    return local_vector_cut(problem, p, seed)


@solver(
    "qaoa",
    "sampled QAOA",
    report=lambda cut: {
        "method": f"qaoa, the best of {cut.shots} shots on {cut.backend}",
        **({"simulator": cut.simulator} if cut.simulator else {}),
        "angles": f"p={cut.angles.p}, {cut.angles.mixer} mixer, tuned for this graph",
        "mean": f"{cut.mean_cut_fraction:.6f} ± {cut.mean_error:.6f} over the shots, "
        f"and {cut.expected_cut_fraction:.6f} expected without noise",
        "improved": f"{describe_cut(cut.improved)} by local search from the shots",
    },
    row=None,  # A sweep's own "qaoa" is the expected cut on graphs of high girth.
    beside_anneal=True,
    runs_circuit=True,
)
def _qaoa(
    problem: MaxKCutProblem,
    seed: int = 1,
    p: int = 1,
    mixer: MixerLike = "grover",
    backend: str | None = None,
    shots: int = 1024,
    angles: Angles | None = None,
) -> Cut:
    from qiskit_maxkcut.solvers.qaoa import qaoa_cut

    return qaoa_cut(problem, p, seed, mixer=mixer, backend=backend, shots=shots, start=angles)


@solver("rqaoa", "recursive QAOA", beside_anneal=True)
def _rqaoa(problem: MaxKCutProblem, seed: int = 1) -> Cut:
    from qiskit_maxkcut.solvers.recursive import recursive_qaoa

    return recursive_qaoa(problem, seed)
