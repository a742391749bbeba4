"""The relabellings that leave every QAOA state unchanged, whatever the graph."""

import numpy as np

from qiskit_maxkcut.model.arrays import IntArray


def label_differences(k: int, mixer: str) -> IntArray:
    """``table[c, x]``: what label x becomes under the symmetry that takes c to 0.

    >>> label_differences(3, "bkkt")[1].tolist()
    [2, 0, 1]
    """
    labels = np.arange(k)
    if mixer == "transverse-field":
        return labels ^ labels[:, None]
    return (labels - labels[:, None]) % k


def relabelled_positions(differences: IntArray, num_axes: int) -> IntArray:
    """``table[c, i]``: where entry i of an array with axes of length k goes under symmetry c."""
    k = len(differences)
    table = np.zeros((k, 1), dtype=np.int64)
    for _ in range(num_axes):
        table = (k * table[:, :, None] + differences[:, None, :]).reshape(k, -1)
    return table
