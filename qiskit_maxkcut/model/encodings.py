"""Encodings: which bits on a vertex's qubits stand for each label, and the table of them."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.checks import check_choice
from qiskit_maxkcut.model.memory import require_memory

# What a code that stands for no label decodes to. Only noise produces such spare codes.
SPARE = -1
# What may be done with a shot that holds one.
SPARE_RULES = ("repair", "discard")
# The classical register that a circuit measures its labels into.
LABEL_REGISTER = "meas"


class Encoding(ABC):
    """A code for each label. Bit j of a code is the vertex's j-th qubit."""

    name: str

    @abstractmethod
    def width(self, k: int) -> int:
        """The qubits that one vertex takes."""

    @abstractmethod
    def code(self, label: int) -> int:
        """The bits of a label."""

    def most_ancillas(self, k: int) -> int:
        """The most ancillas that any synthesis puts after the label qubits."""
        return self.width(k) - 1

    @property
    def is_counting(self) -> bool:
        """Whether each label is its own code, so that none need be listed, as k may be vast."""
        return type(self).code is Binary.code

    def codes(self, k: int) -> list[int]:
        """The code of each label."""
        what = f"Listing the {self.name} codes of {k} labels"
        require_memory(k * (40 + self.width(k) // 8), what, "Use fewer labels.")
        return [self.code(label) for label in range(k)]

    def bits(self, k: int) -> NDArray[np.bool_]:
        """Shape (k, width): each label's bits, lowest qubit first.

        >>> ENCODINGS["binary"].bits(3).astype(int).tolist()
        [[0, 0], [1, 0], [0, 1]]
        """
        places = range(self.width(k))
        return np.array([[code >> bit & 1 for bit in places] for code in self.codes(k)], dtype=bool)

    def decode(self, k: int, bits: NDArray[np.uint8] | NDArray[np.bool_]) -> IntArray:
        """The labels, or `SPARE`, of bits of shape (..., vertices · width), lowest qubit first.

        >>> ENCODINGS["one-hot"].decode(3, np.array([0, 0, 1, 1, 1, 0])).tolist()
        [2, -1]
        """
        width = self.width(k)
        kind = np.int64 if width < 63 else object
        found = bits[..., ::width].astype(kind)
        for bit in range(1, width):
            found += bits[..., bit::width].astype(kind) << bit
        if self.is_counting:
            return found if k == 1 << width else np.where(found < k, found, SPARE)
        codes = np.array(self.codes(k), dtype=kind)
        order = np.argsort(codes)
        nearest = order[np.minimum(np.searchsorted(codes[order], found), k - 1)]
        return np.where(codes[nearest] == found, nearest, SPARE)


class Binary(Encoding):
    """The label as a binary number on ⌈log₂ k⌉ qubits, lowest bit first."""

    name = "binary"

    def width(self, k: int) -> int:
        return (k - 1).bit_length()

    def code(self, label: int) -> int:
        return label


class OneHot(Encoding):
    """k qubits, of which only the label's own is 1."""

    name = "one-hot"

    def width(self, k: int) -> int:
        return k

    def code(self, label: int) -> int:
        return 1 << label

    def most_ancillas(self, k: int) -> int:
        return 0


ENCODINGS: dict[str, Encoding] = {encoding.name: encoding for encoding in (Binary(), OneHot())}


def get_encoding(name: object) -> Encoding:
    """The encoding of that name."""
    return ENCODINGS[check_choice("label_encoding", name, ENCODINGS)]
