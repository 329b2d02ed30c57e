"""Lower bounds on the cost of every assignment that tracks a given priority.

`geometric` grants each target its cost floor, in O(n log m). `lagrangian` relaxes the rule that a
camera serves one target, and charges a price for each camera instead. It costs some hundred passes
over a table of pairs, so `budget` chooses a table that fits the time: all pairs, `shortlists`, or
pairs of camera `clusters`. Each bound is evaluated exactly, so it is true however early it stops.
"""
