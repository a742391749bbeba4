"""Deep circuits on any sparse graph, as a tensor network state. Its values are never exact.

The state has a tensor for each vertex and a *bond* along each edge. Each layer widens the bonds,
and they are cut back in the gauge of belief propagation (the "simple update"). That leaves two
errors: of truncation, which a larger bond lessens, and of the graph's cycles, which it does not.
"""
