"""Exact edge probabilities on any graph, from the part of it that each edge can feel.

An edge's light cone is every vertex within p steps of it, with the edges that touch a vertex
within p − 1 steps. A vertex r steps away has *depth* p − r: only that many of its mixers matter.
Its *history* is its ket and bra label in each of those layers, and it ends on one label that ket
and bra share.
"""
