"""Best free triple first, among the targets of the highest priority.

There is no guarantee. It looks at every triple at least once, O(n m²), but holds only a shortlist
for each target. When time runs out, `nearest` serves the targets that are left.
"""

import heapq

import numpy as np

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.nearest import filled
from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.request import Outcome, Request, refuse_past
from foa_ros.model.arrays import Bools, Floats

MAX_TRIPLES = 50_000_000
_SHORTLIST = 1024
_TIME_SHARE = 0.5  # the rest is for `nearest`


def triple_count(problem: Problem) -> int:
    counts = problem.sight.counts.astype(np.int64)
    return int((counts * (counts - 1) // 2).sum())


def greedy(request: Request) -> Outcome:
    problem, deadline = request.problem, request.deadline.share(_TIME_SHARE)
    refuse_past(MAX_TRIPLES, triple_count(problem), 'greedy', 'triples')
    pairs, free = problem.no_pairs(), np.ones(problem.m, dtype=bool)
    shortlists = [np.empty((0, 3))] * problem.n
    # A key is never above the target's best free cost, so a key that is still true wins.
    queue = [(-problem.priorities[t], -np.inf, t) for t in problem.waiting(pairs).tolist()]
    heapq.heapify(queue)
    while queue and not deadline.passed:
        rank, key, target = heapq.heappop(queue)
        options = shortlists[target]
        options = options[free[options[:, 1:].astype(int)].all(axis=1)]
        if len(options) == 0:
            options = _shortlist(problem, target, free, deadline)
        shortlists[target] = options
        if len(options) and options[0, 0] > key:
            heapq.heappush(queue, (rank, options[0, 0], target))
        elif len(options):
            pairs[target] = options[0, 1:]
            free[pairs[target]] = False
    return (
        Outcome(*filled(request, pairs, 'greedy')) if deadline.passed else Outcome(pairs, 'greedy')
    )


def _shortlist(problem: Problem, target: int, free: Bools, deadline: Deadline) -> Floats:
    """The cheapest free pairs, in order, as rows of cost, camera, camera."""
    cameras = problem.sight.cameras_of(target)
    found = [np.empty((0, 3))]
    for first, second, costs in problem.pair_blocks(target, cameras[free[cameras]]):
        flat = costs.ravel()
        best = np.argpartition(flat, min(_SHORTLIST, len(flat)) - 1)[:_SHORTLIST]
        best = best[np.isfinite(flat[best])]
        rows, columns = np.divmod(best, len(second))
        found.append(np.column_stack([flat[best], first[rows], second[columns]]))
        if deadline.passed:
            break
    options = np.vstack(found)
    return options[np.argsort(options[:, 0], kind='stable')[:_SHORTLIST]]
