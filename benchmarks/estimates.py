"""Time estimates beside the times taken, on cases that set none of their constants."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import networkx as nx
import numpy as np
from harness import Report, best_seconds, option_parser
from qiskit import transpile

import qiskit_maxkcut as mk
from qiskit_maxkcut.evaluators.methods import Options, make_plan

Case = tuple[str, float, Callable[[], object]]
SKEW = mk.Mixer(np.add.outer(range(5), range(5)) % 3)


def ramp(p: int, mixer: object = "grover") -> mk.Angles:
    return mk.Angles(np.linspace(0.4, 0.8, p), np.linspace(-0.9, -0.4, p), mixer)


def weighted(degree: int, n: int, k: int) -> mk.MaxKCutProblem:
    rng, graph = np.random.default_rng(n), nx.random_regular_graph(degree, n, seed=7)
    return mk.MaxKCutProblem([(u, v, rng.uniform(0.5, 1.5)) for u, v in graph.edges], k)


def values() -> Iterator[Case]:
    for method, degree, n, k, p in [
        ("statevector", 5, 22, 2, 4),
        ("statevector", 3, 12, 4, 3),
        ("statevector", 4, 9, 6, 5),
        ("light-cone", 4, 1500, 3, 2),
        ("light-cone", 3, 70, 4, 3),
        ("light-cone", 4, 400, 2, 3),
        ("light-cone", 3, 240, 2, 4),
        ("light-cone", 3, 900, 6, 2),
        ("network", 3, 120, 3, 7),
        ("network", 4, 40, 2, 6),
    ]:
        plan = make_plan(
            weighted(degree, n, k), p, Options(method, max_bond=8 if method == "network" else None)
        )
        plan.estimate(ramp(p))
        name = f"{method}, degree {degree}, {n} vertices, k = {k}, p = {p}"
        yield name, plan.seconds, partial(plan.estimate, ramp(p))


def shots() -> Iterator[Case]:
    device, edge = mk.get_backend("fake_torino"), mk.MaxKCutProblem([(0, 1)], 5)
    plain = mk.qaoa_circuit(edge, ramp(3, SKEW)).measure_all(inplace=False)
    circuit = transpile(plain, device, optimization_level=2, seed_transpiler=1)
    cases = [("noisy shots, one edge, k = 5, p = 3, own mixer", circuit, device, 200)]
    for n, k, p, noise, count in [
        (14, 3, 3, None, 4000),
        (44, 3, 1, None, 2000),
        (24, 2, 3, None, 500),
        (16, 5, 1, None, 3000),
        (12, 3, 1, device, 8000),
        (36, 2, 2, device, 300),
        (8, 4, 2, device, 500),
    ]:
        problem = weighted(3, n, k)
        circuit = mk.qaoa_circuit(problem, ramp(p)).measure_all(inplace=False)
        circuit = mk.device_circuit(problem, ramp(p), noise) if noise else circuit
        name = f"{'noisy ' * bool(noise)}shots, {n} vertices, k = {k}, p = {p}"
        cases.append((name, circuit, noise, count))
    for name, circuit, noise, count in cases:
        sampler = mk.MaxKCutSampler(noise)
        yield name, sampler.seconds(circuit, count), partial(sampler.run, [circuit], shots=count)


def limits(report: Report) -> None:
    device, rows = mk.get_backend("fake_torino"), []
    for n, k, p, limit in (30, 3, 2, 5), (24, 3, 4, 10), (50, 2, 8, 10):
        problem = weighted(3, n, k)
        circuit, start = mk.device_circuit(problem, ramp(p), device), time.perf_counter()
        mk.predict(problem, circuit, device, precision=1e-5, max_seconds=limit)
        rows.append([n, k, p, limit, f"{time.perf_counter() - start:.1f}"])
    report.text("`predict` on a cubic graph, asked for a precision that no limit allows.")
    report.table(["vertices", "k", "p", "`max_seconds`", "taken (s)"], rows)


def main() -> None:
    quick = option_parser(__doc__).parse_args().quick
    report, rows, ratios = Report("estimates", quick), [], []
    for cases in [values()] if quick else [values(), shots()]:
        for name, said, work in cases:
            taken = best_seconds(work, 1)
            ratios.append(taken / said)
            rows.append([name, f"{said:.2g}", f"{taken:.2g}", f"{ratios[-1]:.2f}"])
    within = sum(0.5 <= ratio <= 2 for ratio in ratios)
    report.text(f"On weighted regular graphs. {within} of {len(rows)} are within a factor of two.")
    report.table(["work", "estimate (s)", "taken (s)", "ratio"], rows)
    if not quick:
        limits(report)


if __name__ == "__main__":
    main()
