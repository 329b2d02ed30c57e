"""Constructive heuristics to compare with. They have no guarantee.

`greedy` takes the best free triple first, in O(n m²). `nearest` gives each target in turn its
nearest free pair, in O(n m log m); its `fill` also completes other algorithms' assignments.
"""
