"""INTERLEAVE: pair camera i with camera i + n along the line, then match pairs to targets.

With the cameras on a line and no limits, its sum of angles and its least angle are each at least
half the optimum. Cameras off the line are ordered along their best-fit axis. It costs one n x n
assignment problem. Targets whose interleaved pairs are all forbidden are left to `nearest`.
"""

import numpy as np

from foa_ros.algorithms.baselines.nearest import filled
from foa_ros.algorithms.matching.bipartite import match_bottleneck, match_sum
from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.request import Outcome, Request, refuse_past
from foa_ros.model.arrays import Ints

MAX_CELLS = 25_000_000


def interleave(request: Request) -> Outcome:
    problem = request.problem
    check_size(problem, 'interleave')
    left, right = problem.outer_halves()  # c_1 … c_n and c_(n+1) … c_2n
    pairs = match_pairing(problem, left, right)  # c_i with c_(i+n)
    return filled(request, pairs, 'interleave')


def match_pairing(problem: Problem, left: Ints, right: Ints) -> Ints:
    """The best assignment of the pairs (left[i], right[i]) to the targets.

    For a sum that is a minimum-cost matching, and for a bottleneck the search of Lemma 2.
    """
    targets = np.flatnonzero(problem.may_pair)
    match = match_bottleneck if problem.objective.bottleneck else match_sum
    chosen = match(problem.cost_matrix(targets, left, right), problem.priorities[targets])
    pairs, served = problem.no_pairs(), chosen >= 0
    pairs[targets[served]] = np.column_stack([left, right])[chosen[served]]
    return pairs


def check_size(problem: Problem, algorithm: str) -> None:
    cells = problem.n * min(problem.n, problem.m // 2)
    refuse_past(MAX_CELLS, cells, algorithm, 'targets x pairs')
