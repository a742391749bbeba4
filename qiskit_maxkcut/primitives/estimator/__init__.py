"""The estimator primitive, and how it reads circuits and observables."""

from qiskit_maxkcut.primitives.estimator.primitive import MaxKCutEstimator

__all__ = ["MaxKCutEstimator"]
