"""Anytime search for any objective and layout, by moves that are each an assignment problem.

It first covers as much priority as it can. Then it lowers a sum by annealing, or a bottleneck by
weighting, and now and then rebuilds a window of targets by beam search. There is no guarantee, but
the outcome is never worse than its start. A move costs about the same at any size of scene.
"""

import numpy as np

from foa_ros.algorithms.interleave import match_pairs, outer_halves
from foa_ros.algorithms.nearest import fill
from foa_ros.algorithms.problem import Problem, tracked
from foa_ros.algorithms.reasons import settle_pairable
from foa_ros.algorithms.request import Outcome, Request
from foa_ros.algorithms.search.annealing import lower_sum
from foa_ros.algorithms.search.covering import cover
from foa_ros.algorithms.search.state import Search
from foa_ros.algorithms.search.weighting import lower_worst
from foa_ros.model.arrays import Ints

_MAX_MATCHED_START = 300
_MATCHING_SECONDS_PER_CELL = 2e-6  # generous, so that a start never takes most of the time


def local_search(request: Request) -> Outcome:
    return Outcome(search_from(request, []), 'local_search')


def search_from(request: Request, starts: list[Ints]) -> Ints:
    problem = request.problem
    problem.floors()
    problem.tabulate(request.deadline.left / 8)
    pairs = problem.best_of(
        [*(fill(problem, s, request.deadline) for s in starts), *_starts(request)]
    )
    settle_pairable(problem, pairs, request.deadline.share(0.2))
    if not problem.may_pair.any():
        return pairs
    search = Search(request, pairs)
    cover(search)
    if len(tracked(search.best)):
        (lower_worst if problem.objective.bottleneck else lower_sum)(search)
    return search.best


def _starts(request: Request) -> list[Ints]:
    problem, deadline = request.problem, request.deadline
    starts = []
    if request.start is not None:
        starts.append(fill(problem, request.start, deadline))
        if deadline.is_set and 2 * len(tracked(request.start)) > problem.most_pairs():
            return starts
    if problem.sight.is_complete:
        starts.append(fill(problem, _interleaved(problem, deadline.left), deadline.share(0.3)))
    if not starts or not deadline.passed:
        share = deadline.share(0.4) if starts else deadline
        starts.append(fill(problem, problem.no_pairs(), share))
    return starts


def _interleaved(problem: Problem, seconds: float) -> Ints:
    """INTERLEAVE's pairs; where matching them takes too long, dealt in order along the line."""
    left, right = outer_halves(problem)
    if problem.n <= _MAX_MATCHED_START and problem.n**2 * _MATCHING_SECONDS_PER_CELL < seconds:
        return match_pairs(problem, left, right)
    targets = np.flatnonzero(problem.may_pair)
    targets = targets[np.argsort(-problem.priorities[targets], kind='stable')[: len(left)]]
    along = problem.scene.camera_line.locate(problem.scene.target_points[targets])[0]
    pairs = problem.no_pairs()
    pairs[targets[np.argsort(along)]] = np.column_stack([left, right])
    return problem.allowed_part(pairs)
