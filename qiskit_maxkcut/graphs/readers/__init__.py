"""Read graph files."""

from pathlib import Path
from typing import Any

import numpy as np

from qiskit_maxkcut.model.edges import EdgeList, simple_edges
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import PathLike


def read_graph(
    path: PathLike, *, format: str | None = None, duplicates: str = "error", **options: Any
) -> EdgeList:
    """Read a GSet file or a plain edge list of integers."""
    try:
        rows = [line.split() for line in Path(path).read_text().splitlines() if line.strip()]
        is_gset = len(rows[0]) == 2 and len(rows[1]) == 3
        table = np.array(rows[is_gset:], dtype=float)
    except (OSError, ValueError, IndexError) as error:
        raise MaxKCutError(f"Cannot read {path}: {error}.") from error
    ends = table[:, :2].astype(np.int64)
    names = np.arange(1, int(rows[0][0]) + 1) if is_gset else np.unique(ends)
    weights = table[:, 2] if table.shape[1] > 2 else np.ones(len(table))
    pairs = np.searchsorted(names, ends)
    return simple_edges(names.tolist(), pairs, weights, duplicates, source=str(path))
