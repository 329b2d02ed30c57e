"""The algorithms of the paper on the focus of attention problem, for n targets and 2n cameras.

With the cameras on a line, some optimum pairs the left half with the right half (Corollary 2).
For a given pairing, the best assignment of pairs to targets is a bipartite matching, in O(n³).

`interleave` tries one pairing, and is a 2-approximation of the sum of angles and of the bottleneck
angle (Corollary 3). `ptas` tries one pairing of each type, polynomially many for a fixed k
(Theorem 3). `orthogonal` decides the NP-complete OrthogonalAssignment (Theorem 1) by backtracking.
"""
