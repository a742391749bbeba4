"""What comes back from a run, and the label bits in a result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import BitArray

from qiskit_maxkcut.model.encodings import LABEL_REGISTER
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


def label_register(circuit: QuantumCircuit) -> ClassicalRegister:
    """The register that a circuit measures its labels into."""
    return next(register for register in circuit.cregs if register.name == LABEL_REGISTER)


def sampler_bits(result: Any) -> list[Bits]:
    """Each circuit's label bits in a sampler's result."""
    return [part.data[LABEL_REGISTER].to_bool_array(order="little") for part in result]


def twirl_size(result: Any) -> int:
    """How many shots in a row of a sampler's result share one twirl."""
    twirls = result[0].metadata.get("num_randomizations")
    return max(1, result[0].data[LABEL_REGISTER].num_shots // twirls) if twirls else 1


def counted_bits(counts: dict[str, int], circuit: QuantumCircuit, seed: int) -> Bits:
    """The label bits of counts, shuffled, as users may take the first few for a fair draw."""
    keys = {key.replace(" ", ""): count for key, count in sorted(counts.items())}
    bits = BitArray.from_counts(keys, circuit.num_clbits).to_bool_array(order="little")
    labels = [circuit.find_bit(bit).index for bit in label_register(circuit)]
    return np.random.default_rng(seed).permutation(bits[:, labels])
