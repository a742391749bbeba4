"""The exact expectation on one edge of a regular graph of girth at least 2p + 2."""

from qiskit_maxkcut.evaluators.tree.formula import (
    tree_cut_fraction,
    tree_expectation,
    tree_gradient,
)

__all__ = ["tree_cut_fraction", "tree_expectation", "tree_gradient"]
