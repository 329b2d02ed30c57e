"""Best free triple first, among the targets of the highest priority.

There is no guarantee. It looks at every triple at least once, O(n m²), but holds only the best
pairs of each target. When time runs out, `nearest` serves the targets that are left.
"""

import heapq

import numpy as np

from foa_ros.algorithms.baselines.nearest import filled
from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.request import Outcome, Request, refuse_past

MAX_TRIPLES = 50_000_000
_KEPT_PAIRS = 1024
_TIME_SHARE = 0.5  # the rest is for `nearest`


def triple_count(problem: Problem) -> int:
    counts = problem.sight.counts.astype(np.int64)
    return int((counts * (counts - 1) // 2).sum())


def greedy(request: Request) -> Outcome:
    problem, deadline = request.problem, request.deadline.share(_TIME_SHARE)
    refuse_past(MAX_TRIPLES, triple_count(problem), 'greedy', 'triples')
    pairs, free = problem.no_pairs(), np.ones(problem.m, dtype=bool)
    kept = [np.empty((0, 3))] * problem.n
    # A key is never above the target's best free cost, so a key that is still true wins.
    queue = [(-problem.priorities[t], -np.inf, t) for t in problem.waiting(pairs).tolist()]
    heapq.heapify(queue)
    while queue and not deadline.passed:
        rank, key, target = heapq.heappop(queue)
        options = kept[target]
        options = options[free[options[:, 1:].astype(int)].all(axis=1)]
        if len(options) == 0:
            cameras = problem.sight.cameras_of(target)
            options = problem.best_pairs(target, cameras[free[cameras]], _KEPT_PAIRS, deadline)
        kept[target] = options
        if len(options) and options[0, 0] > key:
            heapq.heappush(queue, (rank, options[0, 0], target))
        elif len(options):
            pairs[target] = options[0, 1:]
            free[pairs[target]] = False
    return filled(request, pairs, 'greedy') if deadline.passed else Outcome(pairs, 'greedy')
