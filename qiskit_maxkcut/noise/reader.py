"""Read each circuit of an experiment once, however many of its steps need the reading."""

from dataclasses import fields

from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.noise.calibration import DeviceNoise
from qiskit_maxkcut.noise.measurements import label_vertices
from qiskit_maxkcut.noise.reading import IDLING, SOURCES, Reading, read_circuit


class CircuitReader:
    """Reads circuits of one problem, and keeps the readings. The circuits must not be edited."""

    def __init__(self, problem: IntegerGraphProblem) -> None:
        self.problem = problem
        self._known: list[tuple[QuantumCircuit, DeviceNoise | None, Reading]] = []

    def read(self, circuit: QuantumCircuit, noise: DeviceNoise | None) -> Reading:
        """A circuit under a noise. An earlier reading serves if it has that noise, or more."""
        for earlier, held, reading in self._known:
            if earlier is not circuit:
                continue
            if noise is None:
                return reading.without(*range(len(SOURCES))) if held else reading
            if held and _same_calibration(held, noise):
                if held.idle == noise.idle:
                    return reading
                if held.idle and "delay" not in circuit.count_ops():
                    return reading.without(IDLING)
        reading = read_circuit(circuit, noise, vertices=label_vertices(self.problem, circuit))
        self._known.append((circuit, noise, reading))
        return reading


def _same_calibration(one: DeviceNoise, other: DeviceNoise) -> bool:
    names = {each.name for each in fields(one)} - {"name", "idle"}
    pairs = ((getattr(one, name), getattr(other, name)) for name in names)
    return type(one) is type(other) and all(a is b or a == b for a, b in pairs)
