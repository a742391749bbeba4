"""Classical Max-k-Cut solvers."""
