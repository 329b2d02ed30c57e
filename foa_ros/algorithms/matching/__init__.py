"""Building blocks that work on plain arrays.

`bipartite` finds an optimal matching, for a sum or a bottleneck, in O(n³). `presolve` speeds that
up on large smooth matrices without changing the optimum. `sinkhorn` is the one iteration that finds
prices, and `threshold` the one binary search for a bottleneck.
"""
