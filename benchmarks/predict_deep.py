"""Noisy predictions at depths where only the network serves, and how long they take."""

import time

import networkx as nx
import numpy as np
from harness import Report, option_parser

import qiskit_maxkcut as mk


def ramp(p, gamma, beta):
    steps = np.arange(1, p + 1) / p
    return mk.Angles(gamma * steps, -beta * steps[::-1])


def weighted(graph, choices):
    rng = np.random.default_rng(1)
    return [(u, v, rng.choice(choices)) for u, v in graph.edges]


def cases(device):
    """Name, problem, angles, the seconds allowed, and the precision asked for."""
    chain = mk.MaxKCutProblem(weighted(nx.path_graph(100), [0.1, 0.2, 0.5, 2]), 2)
    chip = nx.Graph(list(device.target.build_coupling_map()))
    chip = mk.MaxKCutProblem(weighted(chip, [0.1, 0.2, 0.3, 0.5, 1]), 2)
    cubic = mk.MaxKCutProblem(nx.random_regular_graph(3, 40, seed=1), 3)
    yield "weighted chain of 100", chain, ramp(50, 1, 2), 60, 0.0025
    yield "the device's own graph, weighted", chip, ramp(20, 1.5, 1.5), 60, 0.0025
    yield "cubic graph of 40, routed", cubic, mk.known_angles(3, 3, 5), 120, 0.001


def main():
    options = option_parser(__doc__).parse_args()
    page, device = Report("predict_deep", options.quick), mk.read_noise("fake_kingston").mended()
    page.text(
        "`predict` on `fake_kingston`, whose dead gates get the "
        "median error. The times include reading the circuit, and the error that of the network."
    )
    rows = []
    for name, problem, angles, limit, precision in list(cases(device))[
        : 1 if options.quick else None
    ]:
        circuit = mk.device_circuit(problem, angles, device)
        start = time.perf_counter(), time.process_time()
        found = mk.predict(problem, circuit, device, precision=precision, max_seconds=limit)
        seconds = time.perf_counter() - start[0], time.process_time() - start[1]
        value = f"{found.cut_fraction:.4f} ± {found.error:.4f}"
        times = (f"{each:.0f}" for each in seconds)
        rows.append(
            [name, problem.k, angles.p, f"{found.noiseless:.4f}", value, found.draws, *times]
        )
        print(rows[-1], flush=True)
    page.table(["graph", "k", "p", "ideal", "predicted", "draws", "seconds", "CPU seconds"], rows)


if __name__ == "__main__":
    main()
