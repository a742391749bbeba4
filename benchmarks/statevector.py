"""Time the qudit statevector, and its gradient."""

from functools import partial

import networkx as nx
from harness import Report, best_seconds, option_parser

import qiskit_maxkcut as mk
from qiskit_maxkcut.evaluators.methods import Options, make_plan


def gradient_cost(k: int, n: int, p: int, is_warm: bool) -> list[object]:
    problem = mk.MaxKCutProblem(nx.gnm_random_graph(n, 2 * n, seed=1), k)
    angles = mk.known_angles(k, 4, p)
    if is_warm:
        problem = problem.warm_started([vertex % k for vertex in range(n)])
    plan = make_plan(problem, p, Options("statevector"))
    value, both = (best_seconds(partial(work, angles)) for work in (plan.estimate, plan.gradient))
    start = "warm" if is_warm else "uniform"
    return [k, n, p, start, f"{value:.3g}", f"{both:.3g}", f"{both / value:.1f}"]


def main() -> None:
    quick = option_parser(__doc__).parse_args().quick
    report = Report("statevector", quick)
    sizes = [(3, 10, 2)] if quick else [(3, 10, 2), (3, 13, 5), (2, 22, 3), (4, 11, 3), (6, 9, 2)]
    report.text(
        "One value on a random graph with twice as many edges as vertices, and the same with its "
        "gradient, by the reverse pass. Best of three."
    )
    cases = [(*size, False) for size in sizes] + [(3, 9 if quick else 12, 5, True)]
    columns = ["k", "vertices", "p", "start", "value (s)", "with gradient (s)", "ratio"]
    report.table(columns, [gradient_cost(*case) for case in cases])


if __name__ == "__main__":
    main()
