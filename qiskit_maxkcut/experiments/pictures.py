"""The pictures of a cross-check and of a plan."""

import textwrap
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib.axes import Axes

from qiskit_maxkcut.experiments.ideal import likely_error
from qiskit_maxkcut.experiments.shots import ScoredShots, standard_error
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem
from qiskit_maxkcut.runners.runner import steps_of

if TYPE_CHECKING:
    from qiskit_maxkcut.experiments.plan_results import ExperimentPlan
    from qiskit_maxkcut.experiments.verdict import CrossCheck
    from qiskit_maxkcut.noise.fitting.fit import NoiseFit
    from qiskit_maxkcut.noise.prediction import Prediction

_MOST_BARS = 50
_MOST_NAMED = 8
_MOST_LAID_OUT = 200


class _Value(NamedTuple):
    name: str
    value: float
    error: float
    color: str
    line: str

    @property
    def figure(self) -> str:
        return f"{self.value:.4f}" + f" ± {self.error:.4f}" * (self.error >= 5e-5)


def axes(given: Axes | None) -> Axes:
    """The axes given, or those of a new figure."""
    if given is not None:
        return given
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def draw_plan(ax: Axes, plan: "ExperimentPlan") -> None:
    """The ideal and the predicted cut against depth."""
    depths = sorted(plan.depths, key=lambda depth: depth.p)
    layers = [depth.p for depth in depths]
    ideal = [np.nan if depth.ideal is None else depth.ideal for depth in depths]
    ax.plot(layers, ideal, "s--", color="C3", label="ideal")
    rows = [(d.p, d.predicted.cut_fraction, d.predicted.error) for d in depths if d.predicted]
    known, means, errors = np.reshape(rows, (-1, 3)).T
    ax.errorbar(known, means, errors, fmt="o-", color="C0", label="predicted")
    ax.axhline(plan.random, color="0.45", linestyle=":", label="random guess")
    if (best := plan.best) and best.predicted:
        ring: dict[str, Any] = {
            "mfc": "none",
            "ms": 14,
            "color": "C0",
            "label": f"best: p = {best.p}",
        }
        ax.plot(best.p, best.predicted.cut_fraction, "o", **ring)
    marked = depths[:: 1 + len(depths) // 9]
    counts = [f"{depth.two_qubit_gates:,}" if depth.circuit else "" for depth in marked]
    ax.set_xticks(
        [d.p for d in marked], [f"{d.p}\n{n}" for d, n in zip(marked, counts, strict=True)]
    )
    ax.set(xlabel="layers p, and two-qubit gates", ylabel="cut fraction")
    ax.set_xlim(layers[0] - 0.4, layers[-1] + 0.4)
    source = "the fitted noise" if plan.fitted else "the calibration"
    ax.set_title(f"Predicted from {source} of {plan.backend}", parse_math=False)
    ax.legend(frameon=False, ncols=4, loc="upper center", bbox_to_anchor=(0.5, -0.17))


def draw_check(figure: Any, check: "CrossCheck") -> Axes:
    """Fill a figure with the shots and, where there is a prediction, the values, edges and chip."""
    figure.clear()
    if check.predicted is None or check.problem is None:
        shots = figure.add_subplot()
    else:
        figure.set_size_inches(15, 6.5)
        panels = figure.subplot_mosaic("vec;sec", height_ratios=[2, 3], width_ratios=[5, 5, 6])
        shots = panels["s"]
        _draw_values(panels["v"], check)
        check.plot_edges(panels["e"])
        try:
            check.plot_chip(panels["c"])
        except MaxKCutError as error:
            panels["c"].text(0.5, 0.5, textwrap.fill(str(error), 50), ha="center", parse_math=False)
            panels["c"].set_axis_off()
    draw_shots(shots, check)
    return shots


def draw_shots(ax: Axes, check: "CrossCheck") -> None:
    """A histogram of the shots, with a line at their mean and at each value beside it."""
    sampled = check.sampled
    series: list[tuple[str, FloatArray, dict[str, Any]]]
    series = [("shots", sampled.cut_fractions, {"color": "C0", "alpha": 0.45, "rwidth": 0.9})]
    if sampled.improved:
        outline = {"color": "C2", "histtype": "step"}
        series.append(("after local search", sampled.improved.cut_fractions, outline))
    edges = _bin_edges(np.concatenate([values for _, values, _ in series])).tolist()
    for name, values, style in series:
        ax.hist(values, edges, weights=np.full(len(values), 1 / len(values)), label=name, **style)
    mean, error = sampled.cut_fraction, sampled.error
    ax.axvspan(mean - error, mean + error, color="C0", alpha=0.3, linewidth=0)
    for row in _values(check):
        ax.axvline(row.value, color=row.color, linestyle=row.line, label=f"{row.name} {row.figure}")
    ax.set(xlabel="cut fraction", ylabel="share of shots")
    verdict = "" if check.predicted else f", z = {check.z_score:+.1f}"
    ax.set_title(f"{sampled.shots} shots on {sampled.backend}{verdict}", parse_math=False)
    ax.legend(edgecolor="none", framealpha=0.9, fontsize="small")


def draw_edges(
    ax: Axes, problem: IntegerGraphProblem, shots: ScoredShots, predicted: "Prediction"
) -> None:
    """Each edge's sampled mean score against the predicted one, with the errors of both."""
    tables = np.broadcast_to(problem.scores, (problem.num_edges, problem.k, problem.k))
    scores = (
        table[shots.labels[:, u], shots.labels[:, v]]
        for table, (u, v) in zip(tables, problem.edges, strict=True)
    )
    means, errors = np.transpose(
        [(each.mean(), standard_error(each, shots.twirls)) for each in scores]
    )
    ax.errorbar(
        predicted.edge_scores, means, errors, predicted.edge_errors, "o", ms=4, elinewidth=0.8
    )
    low, high = min(*ax.get_xlim(), *ax.get_ylim()), max(*ax.get_xlim(), *ax.get_ylim())
    ax.plot([low, high], [low, high], color="C1", linewidth=1, label="as predicted")
    what = "chance of being cut" if isinstance(problem, MaxKCutProblem) else "mean score"
    ax.set(xlim=(low, high), ylim=(low, high), title="Each edge")
    ax.set(xlabel=f"predicted {what}", ylabel=f"sampled {what}")
    ax.legend(frameon=False, fontsize="small")


def draw_chip(ax: Axes, circuit: Any, target: Any, found: "NoiseFit") -> None:
    """The qubits and couplers that a circuit used, among their neighbours. Standouts are red."""
    places = {qubits for name, qubits in steps_of(circuit) if name != "delay"}
    used = nx.Graph([pair for pair in sorted(places) if len(pair) == 2])
    used.add_nodes_from(qubit for qubits in sorted(places) for qubit in qubits)
    wiring = target.build_coupling_map()
    chip = nx.compose(used, nx.Graph(list(wiring.get_edges()) if wiring else []))
    near = {q for start in used for q in nx.single_source_shortest_path_length(chip, start, 2)}
    # Laid out whole, a lattice keeps its shape.
    spots = _layout(chip if len(chip) <= _MOST_LAID_OUT else chip.subgraph(near))
    size = min(260, 14000 / len(near))
    bad, around = {each.qubits for each in found.standouts}, chip.subgraph(near)
    draw = partial(nx.draw_networkx, pos=spots, ax=ax, font_size=size**0.5 / 2, font_color="white")
    draw(around, with_labels=False, node_size=size / 4, node_color="0.85", edge_color="0.85")
    colours = ["C3" if (qubit,) in bad else "C0" for qubit in used]
    draw(used, node_size=size, node_color=colours, edge_color="C0")
    for pair in (qubits for qubits in bad if len(qubits) == 2):
        ax.plot(*np.transpose([spots[qubit] for qubit in pair]), color="C3", linewidth=5, zorder=1)
    for each in found.standouts[:_MOST_NAMED]:
        ax.plot([], [], "o" if len(each.qubits) == 1 else "-", color="C3", lw=4, label=str(each))
    if found.standouts:
        ax.legend(
            frameon=False, fontsize="small", ncols=2, loc="upper center", bbox_to_anchor=(0.5, 0)
        )
    title = f"{found.factor:.2f} ± {found.factor_error:.2f} times the calibration's noise"
    ax.set(title=title + "\nNo qubit or coupler stands out" * (not bad), aspect="equal")
    ax.set_axis_off()


def _layout(chip: nx.Graph) -> dict[int, FloatArray]:
    """Positions whose distances follow those on the chip. Classical scaling avoids twists."""
    hops = nx.floyd_warshall_numpy(chip)
    hops = np.minimum(hops, 2 + hops[np.isfinite(hops)].max())  # For parts that are not joined.
    centring = np.eye(len(chip)) - 1 / len(chip)
    start = np.linalg.eigh(centring @ hops**2 @ centring)[1][:, [0, min(1, len(chip) - 1)]]
    distances = {q: dict(zip(chip, row, strict=True)) for q, row in zip(chip, hops, strict=True)}
    return nx.kamada_kawai_layout(chip, distances, dict(zip(chip, start * hops.max(), strict=True)))


def _draw_values(ax: Axes, check: "CrossCheck") -> None:
    rows = _values(check)[::-1]
    for height, row in enumerate(rows):
        ax.errorbar(row.value, height, xerr=row.error, fmt="o", color=row.color, capsize=3)
    if check.predicted and (likely := check.predicted.likely_range):
        height = [row.name for row in rows].index("predicted")
        ax.hlines(height, *likely, "C1", linewidth=8, alpha=0.25, label="real devices, 9 in 10")
        ax.legend(frameon=False, fontsize="small", loc="upper left")
    ax.set_yticks(range(len(rows)), [row.name for row in rows])
    ax.set(xlabel="mean cut fraction", ylim=(-0.5, len(rows) - 0.5))
    ax.grid(axis="y", alpha=0.3)
    ax.set_title(
        f"The device did {check.verdict}" + " than predicted" * (not check.agrees_with_prediction)
    )


def _values(check: "CrossCheck") -> list[_Value]:
    sampled, analytic = check.sampled, check.analytic
    ideal = "ideal" if sampled.noisy else "analytic"
    error = likely_error(analytic)
    rows = [_Value(ideal, analytic.cut_fraction, error, "C3", "--")]
    for name, result, color, line in (
        ("mitigated", sampled.mitigated, "C4", "-."),
        ("predicted", check.predicted, "C1", "--"),
        ("sampled", sampled, "C0", "-"),
    ):
        if result:
            rows.append(_Value(name, result.cut_fraction, result.error, color, line))
    if sampled.noisy and check.random_guess is not None:
        rows.append(_Value("random guess", check.random_guess, 0, "0.4", ":"))
    if check.problem and check.problem.start:
        rows.append(_Value("start", check.problem.start.cut_fraction, 0, "C5", ":"))
    return rows


def _bin_edges(values: FloatArray) -> FloatArray:
    """Bins that each hold equally many possible cuts, where cuts lie on a grid."""
    levels = np.unique(values.round(12))
    span = levels[-1] - levels[0]
    step = max(np.diff(levels).min(), span / 1000) if len(levels) > 1 else 0.02
    width = step * np.ceil((span / step + 1) / _MOST_BARS)
    return levels[0] - step / 2 + width * np.arange(int((span + step / 2) / width) + 2)
