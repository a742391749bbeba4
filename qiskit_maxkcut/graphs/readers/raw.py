"""What each format's parser returns."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from qiskit_maxkcut.model.arrays import FloatArray, IntArray


@dataclass
class RawGraph:
    """Edges as the file lists them, self-loops and repeats included.

    Attributes:
        vertices: The vertex names.
        pairs: Shape (m, 2): positions in ``vertices``.
        weights: One weight for each pair.
        lines: The line of the file that gave each pair.
        is_multigraph: Whether the file says that parallel edges are meant.
    """

    vertices: Sequence[Hashable]
    pairs: IntArray
    weights: FloatArray
    lines: IntArray
    is_multigraph: bool = False
