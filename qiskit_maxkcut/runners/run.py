"""The record of a run, and the label bits in a result."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import BitArray

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.encodings import LABEL_REGISTER
from qiskit_maxkcut.noise.calibration import Backend

Bits = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Run:
    """Measured bits, and all else that their figures depend on.

    A runner fills the fields up to ``twirl_size``, and the experiment the rest. Those without a
    note are as in `Sample`, or as the arguments of `sample`.

    Attributes:
        bits: For each circuit of the job, an array of shape (shots, label qubits), lowest qubit
            first. The QAOA circuit comes first, and then any that mitigate it.
        twirl_size: How many shots in a row share one twirl, and so are not independent.
        noise_factor: How many times the noise of the first circuit the second has, if the run is
            to be mitigated.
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
    fingerprint: str = ""
    angles: Angles | None = None
    noise_factor: int | None = None
    spare: str = "repair"
    improve: bool = False
    seed: int | None = 1

    def __post_init__(self) -> None:
        if self.seed is None:  # A saved run must be repaired alike each time it is scored.
            object.__setattr__(self, "seed", secrets.randbits(32))


def label_register(circuit: QuantumCircuit) -> ClassicalRegister:
    """The register that a circuit measures its labels into."""
    return next(register for register in circuit.cregs if register.name == LABEL_REGISTER)


def sampler_shots(job: Any, result: Any) -> dict[str, Any]:
    """The fields of a `Run` that a sampler's job gives."""
    bits = [part.data[LABEL_REGISTER].to_bool_array(order="little") for part in result]
    twirls = result[0].metadata.get("num_randomizations")
    size = max(1, len(bits[0]) // twirls) if twirls else 1
    return {"bits": bits, "job_id": job.job_id(), "twirl_size": size}


def counted_bits(counts: dict[str, int], circuit: QuantumCircuit, seed: int) -> Bits:
    """The label bits of counts, shuffled, as users may take the first few for a fair draw."""
    keys = {key.replace(" ", ""): count for key, count in sorted(counts.items())}
    bits = BitArray.from_counts(keys, circuit.num_clbits).to_bool_array(order="little")
    labels = [circuit.find_bit(bit).index for bit in label_register(circuit)]
    return np.random.default_rng(seed).permutation(bits[:, labels])
