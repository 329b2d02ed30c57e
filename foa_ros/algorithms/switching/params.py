"""The tuning of stickiness. Where there are two values, the second is for a bottleneck."""

import numpy as np

SEARCH_SHARE = (0.65, 0.8)  # of the time limit
# Under a time limit a fresh search may beat this one. To leave room for that, only these shares of
# the allowance are used: one as the aim, and one where the aim would cost a reshuffle.
HURRIED = ((0.7, 0.85), (0.4, 0.6))

# The bonus for a kept camera, in units of a target's part of the allowance.
FIRST_BONUS, LEAST_BONUS = 1.2, 5e-4
FALL = 0.85  # after a move that changes nothing
FALL_BY_DEADLINE = 0.015  # it has fallen at least this far when the time is up
RISE = np.geomspace(1, 30, 16)  # once the cost is within the allowance
TIDYING_BONUSES = (0.03, 0.9)  # the first and the last, after a proposal has met the goal

REFUSALS = 4  # moves past the allowance that end the rise
MOVES, TARGETS_PER_MOVES = 100, 220  # at most this many moves for so many targets
