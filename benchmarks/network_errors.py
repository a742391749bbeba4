"""The network's true and stated errors, on cases that took no part in calibrating them."""

import warnings
from pathlib import Path

import networkx as nx
import numpy as np
from harness import Report, option_parser
from network_cases import FAMILIES, exact_cuts, random_case

import qiskit_maxkcut as mk
from qiskit_maxkcut.evaluators.network.estimate import Network
from qiskit_maxkcut.model.qudits import qaoa_model

CALIBRATION_SEEDS, CHECKING_SEEDS = range(42), range(2000, 2120)


def calibration_point(
    family: str, seed: int, cache: Path | None = None
) -> tuple[float, np.ndarray]:
    """A case's true error, and the symptoms that should predict it."""
    problem, angles = random_case(family, seed)
    shares = problem.weights / problem.scale
    tables = shares[:, None, None] * np.eye(problem.k)
    network = Network(problem.k, problem.edges, angles.p, max_bond=(24, 8, 12)[seed // 3 % 3])
    found = network.estimate(qaoa_model(problem, angles), tables)
    error = 1 - (found.distributions * tables).sum() - shares @ exact_cuts(problem, angles, cache)
    return abs(error), np.abs(found.symptoms(tables).sum(axis=1))


def fit_factors(errors: np.ndarray, symptoms: np.ndarray) -> np.ndarray:
    """The likeliest factors if errors follow Student's t, scaled to cover 97% of them."""
    from scipy.optimize import minimize

    def loss(logarithms: np.ndarray) -> float:
        scales = symptoms @ np.exp(logarithms)
        return np.mean(np.log(scales) + 2.5 * np.log1p((errors / scales) ** 2 / 4))

    factors = np.exp(minimize(loss, np.full(symptoms.shape[1], -1.0)).x)
    return factors * np.quantile(errors / (symptoms @ factors), 0.97)


def trial(problem: mk.MaxKCutProblem, angles: mk.Angles, cache: Path | None) -> list[float]:
    """k, the true and the stated error, and the share of edges within their own stated errors."""
    exact = exact_cuts(problem, angles, cache)
    found = mk.MaxKCutEstimator("network").estimate(problem, angles)
    misses = found.edge_probabilities - exact
    held = np.mean(np.abs(misses) <= found.edge_errors)
    return [problem.k, abs(misses @ problem.weights) / problem.scale, found.error, held]


def summary(name: str, results: np.ndarray) -> list[object]:
    _, true, stated, edges = results.T
    covered, ratios = f"{sum(true <= stated)} of {len(true)}", stated / (true + 1e-15)
    ratio = f"{np.median(ratios):.1f}"
    if (true < 1e-6).any() and (true >= 1e-6).any():
        ratio += f" ({np.median(ratios[true >= 1e-6]):.1f})"
    errors = [f"{x:.1g}" if x < 1e-4 else f"{x:.4f}" for x in (np.median(true), true.max())]
    return [name, *errors, covered, ratio, f"{edges.mean():.0%}"]


def main() -> None:
    parser = option_parser(__doc__)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the exact values")
    parser.add_argument("--calibrate", action="store_true", help="print the error's factors")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "The table has no row")
    quick, cache = options.quick, options.cache
    if options.calibrate:
        points = [calibration_point(f, s, cache) for f in FAMILIES for s in CALIBRATION_SEEDS]
        print(fit_factors(*map(np.array, zip(*points, strict=True))).round(3).tolist())
        return
    report, seeds = Report("network_errors", quick), CHECKING_SEEDS[: 1 if quick else None]
    results = {f: np.array([trial(*random_case(f, s), cache) for s in seeds]) for f in FAMILIES}
    report.text(
        "The network with its defaults against the statevector, at k = 2 to 4 and p = 3 to 14, on "
        "up to 21 vertices. Half the graphs have uneven weights. Half the angles are the table's, "
        "and the rest smooth or rough ramps. Lattices are square, honeycomb and triangular; dense "
        "graphs hold 35% to all of their possible edges. Deep trees, which include chains and "
        "rings, have 4 times the depth. Brackets leave out true errors under a millionth."
    )
    everything = np.concatenate(list(results.values()))
    results |= {f"all, k={k:.0f}": everything[everything[:, 0] == k] for k in {*everything[:, 0]}}
    header = ["median error", "largest", "covered", "stated over true, median", "edges covered"]
    report.table(["graphs", *header], [summary(*each) for each in results.items()])

    report.text(
        "Random cubic graphs with equal weights and the table's angles, which at k=4 "
        "end in idle layers beyond p=6. True errors:"
    )
    rows, depths = [], (5,) if quick else (5, 6, 8, 10)
    for k, n in [(3, 12)] if quick else [(3, 12), (3, 14), (3, 16), (4, 10), (4, 12)]:
        graphs = [nx.random_regular_graph(3, n, seed=100 * n + p) for p in depths]
        found = [
            trial(mk.MaxKCutProblem(graph, k), mk.known_angles(k, 3, p), cache)[1]
            for graph, p in zip(graphs, depths, strict=True)
        ]
        rows.append([k, n, *(f"{error:.4f}" for error in found)])
    report.table(["k", "vertices", *(f"p={p}" for p in depths)], rows)


if __name__ == "__main__":
    main()
