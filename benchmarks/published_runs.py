"""Other people's runs on IBM devices: their files, and their circuits built again.

A file is gzipped JSON with `device`, `date`, `vertices`, `edges` (u, v, weight), `circuit`
("chain", "native" or "swap-network"), `fractional_gates`, `physical_qubits` (a row for each copy of
the circuit) and `runs`. A run has `p`, `gammas`, `betas`, `cut_fraction` and `error`, and most have
`counts`. The angles are in this package's signs.
"""

import gzip
import json
from functools import cache, cached_property

import networkx as nx
from qiskit import QuantumCircuit, transpile

import qiskit_maxkcut as mk


@cache
def snapshot(device, fractional):
    """The runtime's snapshot of a device. One without fractional gates builds them from CZ."""
    name = device.replace("ibm", "fake")
    try:
        return mk.get_backend(name, fractional_gates=fractional)
    except mk.MaxKCutError:
        return mk.get_backend(name)


class Job:
    """One graph on one device, run at several depths."""

    def __init__(self, path):
        self.name = path.name.removesuffix(".json.gz")
        self.facts = json.loads(gzip.decompress(path.read_bytes()))
        self.device, self.kind = self.facts["device"], self.facts["circuit"]
        self.runs = {run["p"]: run for run in self.facts["runs"]}
        self.graph = nx.empty_graph(self.facts["vertices"])
        self.graph.add_weighted_edges_from(self.facts["edges"])

    @cached_property
    def problem(self):
        return mk.MaxKCutProblem(self.graph, 2)

    @property
    def backend(self):
        return snapshot(self.device, self.facts["fractional_gates"])

    def angles(self, p):
        return mk.Angles(self.runs[p]["gammas"], self.runs[p]["betas"])

    def circuit(self, p, copy=0):
        """The circuit of one depth, on the qubits where it ran."""
        size = len(self.graph)
        circuit, vertex_on = QuantumCircuit(size, size), list(range(size))
        circuit.h(range(size))
        for gamma, beta in zip(self.runs[p]["gammas"], self.runs[p]["betas"], strict=True):
            if self.kind == "swap-network":
                self._add_swap_network(circuit, vertex_on, gamma)
            else:
                self._add_edges(circuit, gamma)
            circuit.rx(beta, range(size))
        circuit.measure(range(size), vertex_on)
        qubits = self.facts["physical_qubits"][copy]
        return transpile(circuit, self.backend, initial_layout=qubits, optimization_level=1)

    @cached_property
    def _matchings(self):
        """The edges in as few rounds as the largest degree, since these graphs are bipartite."""
        neighbour_by_round = {vertex: {} for vertex in self.graph}
        for u, v in self.graph.edges:
            at_u, at_v = neighbour_by_round[u], neighbour_by_round[v]
            mine, other = (min(set(range(len(at) + 1)) - set(at)) for at in (at_u, at_v))
            # König's argument: exchange two rounds along a path, until `mine` is free at v too.
            vertex, leaving, staying = v, mine, other
            while vertex is not None and mine != other:
                at = neighbour_by_round[vertex]
                vertex, back = at.pop(leaving, None), at.pop(staying, None)
                at.update((r, w) for r, w in ((staying, vertex), (leaving, back)) if w is not None)
                leaving, staying = staying, leaving
            at_u[mine], at_v[mine] = v, u
        found = [(r, u, v) for u, at in neighbour_by_round.items() for r, v in at.items() if u < v]
        return [(u, v) for _, u, v in sorted(found)]

    def _add_edges(self, circuit, gamma):
        for u, v in self._matchings:
            angle = gamma * self.graph.edges[u, v]["weight"]
            if self.facts["fractional_gates"]:
                circuit.rzz(angle, u, v)
            else:
                circuit.cx(u, v), circuit.rz(angle, v), circuit.cx(u, v)

    def _add_swap_network(self, circuit, vertex_on, gamma):
        """Neighbours on a line meet and change places, three CX each, until all have met."""
        for parity in range(len(vertex_on)):
            for left in range(parity % 2, len(vertex_on) - 1, 2):
                pair = vertex_on[left : left + 2]
                circuit.cx(left, left + 1)
                circuit.rz(gamma * self.graph.edges[pair]["weight"], left + 1)
                circuit.cx(left + 1, left), circuit.cx(left, left + 1)
                vertex_on[left : left + 2] = pair[::-1]
