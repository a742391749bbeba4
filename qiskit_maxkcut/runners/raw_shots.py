"""What comes back from a run."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.noise.calibration import Backend

Bits = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class RawShots:
    """Measured bits, and how they were taken. The fields without a note are those of `Sample`.

    Attributes:
        bits: For each circuit of the job, an array of shape (shots, label qubits), lowest qubit
            first. The QAOA circuit comes first, and then any that mitigate it.
        twirl_size: How many shots in a row share one twirl, and so are not independent.
    """

    bits: Sequence[Bits] = field(repr=False)
    backend: str
    job_id: str = ""
    simulator: str | None = None
    noisy: bool = True
    circuit: QuantumCircuit | None = field(default=None, repr=False)
    calibration: Backend = field(default=None, repr=False)
    idle_noise: bool = True
    twirl_size: int = 1
