"""What solvers, estimators and optimisers return."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_choice, check_integer, check_k
from qiskit_maxkcut.model.errors import MaxKCutError


@dataclass(frozen=True)
class Cut:
    """A label for every vertex, and what it cuts.

    Attributes:
        labels: Each vertex's label, 0 to k − 1, under the user's vertex names.
        cut_value: The weight of the edges whose ends differ.
        cut_fraction: ``cut_value`` over the sum of absolute weights.
    """

    labels: dict[Hashable, int] = field(repr=False)
    cut_value: float
    cut_fraction: float


@dataclass(frozen=True)
class Estimate:
    """The expected cut of a QAOA state, and how it was found.

    Attributes:
        cut_value: The expected weight of the cut edges.
        cut_fraction: ``cut_value`` over the sum of absolute weights.
        error: The uncertainty of ``cut_fraction``; 0 when exact.
        exact: Whether the value is right to rounding error.
        method: The method that gave it.
    """

    cut_value: float
    cut_fraction: float
    error: float
    exact: bool
    method: str


@dataclass(frozen=True)
class OptimizedAngles:
    """Angles for a regular graph of high girth, and the cut fraction they reach there.

    Attributes:
        k: The number of labels.
        degree: The graph's degree.
        angles: The angles.
        cut_fraction: Their expected cut fraction at girth 2p + 2 or more.
        error: The uncertainty of ``cut_fraction``; 0 when exact.
        exact: Whether ``cut_fraction`` is right to rounding error.
        method: ``"tree"`` for the exact formula, ``"compressed"`` for the compressed tree state,
            ``"interpolated"`` for angles and value drawn from neighbouring degrees of the table.
        bond: The bond size that confirmed a compressed value.
    """

    k: int
    degree: int
    angles: Angles
    cut_fraction: float
    error: float = 0.0
    exact: bool = True
    method: str = "tree"
    bond: int | None = None

    @property
    def p(self) -> int:
        """The number of layers."""
        return self.angles.p

    def to_dict(self) -> dict[str, Any]:
        """One flat row of plain values."""
        figures = {name: getattr(self, name) for name in _ROW_FIELDS}
        return {"k": self.k, "degree": self.degree, "p": self.p} | figures | self.angles.to_dict()

    @classmethod
    def from_dict(cls, row: Mapping[str, Any]) -> "OptimizedAngles":
        """Undo `to_dict`."""
        missing = [name for name in _ROW_FIELDS if name not in row and name != "bond"]
        if missing:
            raise MaxKCutError(f"A row of angles lacks the field {missing[0]!r}.")
        for name in ("cut_fraction", "error"):
            if type(row[name]) not in (int, float) or not 0 <= row[name] <= 1 + 1e-9:
                raise MaxKCutError(f"{name} must be a number from 0 to 1, got {row[name]!r}.")
        if not isinstance(row["exact"], bool):
            raise MaxKCutError(f"exact must be true or false, got {row['exact']!r}.")
        return cls(
            check_k(row["k"]),
            check_integer("degree", row["degree"], 1),
            Angles.from_dict(row),
            row["cut_fraction"],
            row["error"],
            row["exact"],
            check_choice("method", row["method"], ("tree", "compressed", "interpolated")),
            None if row.get("bond") is None else check_integer("bond", row["bond"], 1),
        )


_ROW_FIELDS = [entry.name for entry in fields(OptimizedAngles) if entry.name != "angles"]
