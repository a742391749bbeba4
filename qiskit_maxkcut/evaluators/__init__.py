"""Classical evaluation of QAOA expectation values."""
