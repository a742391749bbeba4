"""QAOA for Max-k-Cut in Qiskit: circuits, exact analytic values and classical baselines."""

import lazy_loader

# The public names are listed in __init__.pyi, and each loads its module when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

__version__ = "0.3.0"
