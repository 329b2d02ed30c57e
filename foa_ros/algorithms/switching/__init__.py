"""Stickiness: give up a share of the objective to leave cameras on their targets.

`repair` makes the earlier assignment feasible again. If that costs too much, `stickiness` moves it
towards the best one. The result always has the priority of the best, and a cost within the share;
the number of switches is only made small, not least. It costs at most a few hundred search moves.
"""
