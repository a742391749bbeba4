"""Which places of a device harm which vertices of a circuit."""

import numpy as np
from scipy.sparse import csr_array

from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.noise.calibration import Place
from qiskit_maxkcut.noise.reading import READOUT, Reading


class Exposure:
    """The places whose noise a reading holds.

    Attributes:
        places: Those of its faults, and the readout of each label qubit.
        of_fault: Each fault's position in ``places``.
        of_readout: Shape (vertices, m): the same for each label qubit's misreadings.
        rates: Shape (places, faults): each fault's rate, in the row of its place.
        hits: Shape (faults, vertices): 1 where a fault acts on a vertex.
        fading: As ``of_readout``: the exponent by which misreadings shrink a qubit's mean Z.
    """

    def __init__(self, problem: IntegerGraphProblem, reading: Reading) -> None:
        count, faults = problem.num_vertices, len(reading.rates)
        read = [(READOUT, -1, qubit) for qubit in reading.qubits[:count].ravel().tolist()]
        struck = np.column_stack([reading.sources, np.sort(reading.origins)])
        keys, which = np.unique(np.vstack([struck, read]), axis=0, return_inverse=True)
        self.places: list[Place] = [(s, (b,) if a < 0 else (a, b)) for s, a, b in keys.tolist()]
        self.of_fault, self.of_readout = which[:faults], which[faults:].reshape(count, -1)
        entries = reading.rates, (self.of_fault, np.arange(faults))
        self.rates = csr_array(entries, shape=(len(keys), faults))
        self.hits = reading.hits()[:, :count].astype(float)
        self.fading = -np.log(np.maximum(1 - reading.readout[:count].sum(axis=2), 1e-3))
