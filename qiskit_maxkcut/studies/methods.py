"""The methods of a sweep: the inputs that each depends on, and the figures that it records."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from qiskit_maxkcut.model.problem import MaxKCutProblem
from qiskit_maxkcut.model.results import OptimizedAngles
from qiskit_maxkcut.solvers.labels import starting_cut
from qiskit_maxkcut.solvers.table import SOLVERS, Solver

Figures = dict[str, Any]
Inputs = Mapping[str, Any]


class Method(NamedTuple):
    """``compute`` takes a task's inputs, and its problem if the method ``runs_on_graphs``."""

    title: str
    options: tuple[str, ...]
    compute: Callable[..., Figures]
    runs_on_graphs: bool = True


def qaoa_figures(row: OptimizedAngles) -> Figures:
    """What a sweep records of optimised angles."""
    angles = {"gammas": row.angles.gammas.tolist(), "betas": row.angles.betas.tolist()}
    return {"cut_fraction": row.cut_fraction, "error": row.error, "exact": row.exact, **angles}


def _on_the_tree(inputs: Inputs) -> Figures:
    from qiskit_maxkcut.angles.optimize import optimize_angles
    from qiskit_maxkcut.angles.shipped import rows_at

    k, degree, p, mixer = (inputs[name] for name in ("k", "degree", "p", "mixer"))
    return qaoa_figures(rows_at(k, p, mixer).get(degree) or optimize_angles(k, degree, p, mixer))


def _warm_started(inputs: Inputs, problem: MaxKCutProblem) -> Figures:
    from qiskit_maxkcut.angles.tune import tune_angles

    start = starting_cut(problem, inputs["start"], inputs["seed"])
    tuned = tune_angles(problem.warm_started(start), inputs["p"])
    return {
        "cut_fraction": tuned.cut_fraction,
        "start_fraction": start.cut_fraction,
        "gammas": tuned.angles.gammas.tolist(),
        "betas": tuned.angles.betas.tolist(),
    }


def _from_solver(solver: Solver, row: Callable[[Any], Figures]) -> Method:
    options = tuple(name for name in ("seed", "sweeps", "p") if name in solver.options)
    return Method(
        solver.title, options, lambda inputs, problem: row(solver.solve_with(problem, **inputs))
    )


# Solvers whose results a seed repeats.
STARTS = tuple(name for name, solver in SOLVERS.items() if solver.row)
METHODS = {
    "qaoa": Method("QAOA", ("mixer", "p"), _on_the_tree, runs_on_graphs=False),
    **{name: _from_solver(solver, solver.row) for name, solver in SOLVERS.items() if solver.row},
    "warm-qaoa": Method("warm-started QAOA", ("seed", "start", "p"), _warm_started),
}
# What a sweep runs unless it is told otherwise, and all that version 1 of its file knows.
DEFAULT_METHODS = ("qaoa", "sdp", "dsatur", "anneal")
