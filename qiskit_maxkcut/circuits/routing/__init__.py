"""Layout and routing of QAOA circuits on devices, and what the results cost."""
