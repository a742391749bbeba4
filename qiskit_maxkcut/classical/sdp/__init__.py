"""The Frieze–Jerrum algorithm: a semidefinite relaxation, then randomised rounding."""

from qiskit_maxkcut.classical.sdp.solve import SDPCut, frieze_jerrum

__all__ = ["SDPCut", "frieze_jerrum"]
