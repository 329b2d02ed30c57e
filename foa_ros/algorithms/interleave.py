"""INTERLEAVE: pair camera i with camera i + n along the line, then match pairs to targets.

With the cameras on a line and no limits, its sum of angles and its least angle are each at least
half the optimum. Cameras off the line are ordered along their best-fit axis. It costs one n x n
assignment problem. Targets whose interleaved pairs are all forbidden are left to `nearest`.
"""

import numpy as np

from foa_ros.algorithms.bearings import pair_costs
from foa_ros.algorithms.matching import match_bottleneck, match_sum
from foa_ros.algorithms.nearest import filled
from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.request import Outcome, Request, refuse_past
from foa_ros.model.arrays import Ints

MAX_CELLS = 25_000_000


def match_pairs(problem: Problem, first: Ints, second: Ints) -> Ints:
    """The best way to give these pairs to the targets."""
    targets = np.flatnonzero(problem.may_pair)
    match = match_bottleneck if problem.objective.bottleneck else match_sum
    chosen = match(pair_costs(problem, targets, first, second), problem.priorities[targets])
    pairs, served = problem.no_pairs(), chosen >= 0
    pairs[targets[served], 0] = first[chosen[served]]
    pairs[targets[served], 1] = second[chosen[served]]
    return pairs


def check_size(problem: Problem, algorithm: str) -> None:
    cells = problem.n * min(problem.n, problem.m // 2)
    refuse_past(MAX_CELLS, cells, algorithm, 'targets x pairs')


def interleave(request: Request) -> Outcome:
    check_size(request.problem, 'interleave')
    pairs = match_pairs(request.problem, *request.problem.outer_halves())
    return Outcome(*filled(request, pairs, 'interleave'))
