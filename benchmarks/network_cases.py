"""Random cases with exact values, for calibrating the network's error and for checking it."""

import warnings
from pathlib import Path

import networkx as nx
import numpy as np

import qiskit_maxkcut as mk

FAMILIES = ("cubic", "4-regular", "heavy-hex", "lattice", "scale-free", "dense", "deep tree")
# For each k, the most vertices whose statevector is quick.
SIZES = {2: 21, 3: 14, 4: 11}


def heavy_hex(rows: int, columns: int) -> nx.Graph:
    honeycomb = nx.hexagonal_lattice_graph(rows, columns)
    return nx.Graph([(end, edge) for edge in honeycomb.edges for end in edge])


def random_graph(family: str, n: int, rng: np.random.Generator) -> nx.Graph:
    seed = int(rng.integers(10**6))
    if family == "cubic":
        return nx.random_regular_graph(3, n - n % 2, seed)
    if family == "4-regular":
        return nx.random_regular_graph(4, n, seed)
    if family == "scale-free":
        return nx.barabasi_albert_graph(n, 2, seed)
    if family == "deep tree":  # Or a chain, open or closed.
        n = n * 3 // 4
        return (nx.random_labeled_tree(n, seed=seed), nx.path_graph(n), nx.cycle_graph(n))[seed % 3]
    if family == "dense":
        chance, n = rng.uniform(0.35, 1), min(n, 18)
        if rng.random() < 0.3:
            return nx.bipartite.random_graph(n // 2, n - n // 2, chance**0.5, seed)
        return nx.gnp_random_graph(n, chance, seed)
    if family == "heavy-hex":  # Two cells, or one with some of the qubits around it.
        graph = nx.convert_node_labels_to_integers(heavy_hex(1, 1 + (n >= 21)))
        corners = rng.permutation(sorted(nx.bipartite.sets(graph)[0]))
        for corner in corners[: max(0, n - len(graph))]:
            graph.add_edge(int(corner), len(graph))
        return graph
    lattices = nx.grid_2d_graph, nx.hexagonal_lattice_graph, nx.triangular_lattice_graph
    whole = nx.convert_node_labels_to_integers(lattices[rng.choice(3, p=[0.5, 0.3, 0.2])](9, 9))
    patch = {int(rng.choice(nx.center(whole)))}
    faces = [set(cycle) for cycle in nx.simple_cycles(whole, nx.girth(whole))]
    while fitting := [f for f in faces if f & patch and len(patch) < len(f | patch) <= n]:
        patch |= max(fitting, key=lambda face: len(face & patch) + 1.5 * rng.random())
    return whole.subgraph(sorted(patch))


def random_case(family: str, seed: int) -> tuple[mk.MaxKCutProblem, mk.Angles]:
    """Half have uneven weights. Half have the table's angles, the rest a smooth or rough ramp."""
    rng = np.random.default_rng([FAMILIES.index(family), seed])
    k, p = (
        2 + seed % 3,
        int(rng.choice([3, 4, 5, 6, 8, 10, 14])) * (1 + 3 * (family == "deep tree")),
    )
    graph = random_graph(family, SIZES[k] - int(rng.choice([0, 0, 1, 2])), rng)
    spread = rng.choice([0, 0.5])
    edges = [(u, v, 1 + spread * rng.uniform(-1, 1)) for u, v in graph.edges]
    problem = mk.MaxKCutProblem(edges, k)
    degree, times = max(3, round(problem.degrees[problem.edges].mean())), (np.arange(p) + 0.5) / p
    if rng.random() < 0.5 and (k > 2 or p <= 10) and family != "deep tree":
        with warnings.catch_warnings(action="ignore"):
            return problem, mk.known_angles(k, degree, p)
    sizes = rng.uniform(0.6, 1.4, (2, 1)) * (1 + rng.choice([0, 0.3]) * rng.normal(size=(2, p)))
    return problem, mk.Angles(*sizes * [2 * times / degree**0.5, 1.2 * (times - 1)])


def exact_cuts(problem: mk.MaxKCutProblem, angles: mk.Angles, cache: Path | None) -> np.ndarray:
    """Each edge's chance of being cut. ``cache`` is a folder that keeps them between runs."""
    numbers = problem.k, *problem.edges.ravel(), *problem.weights, *angles.parameter_values()
    path = cache and cache / f"{hash(numbers) % 2**64:x}.npy"
    if path and path.exists():
        return np.load(path)
    found = mk.MaxKCutEstimator("statevector").estimate(problem, angles).edge_probabilities
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, found)
    return found
