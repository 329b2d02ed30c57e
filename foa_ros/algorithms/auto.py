"""`exact` where it applies, dynamic programming where the scene is tiny, and else the search.

With no time limit and up to 100 targets, the search starts from the best of `interleave`, `greedy`
and `nearest`, so it is never worse than they are.
"""

from contextlib import suppress
from dataclasses import replace

from foa_ros.algorithms.baselines.greedy import MAX_TRIPLES, greedy, triple_count
from foa_ros.algorithms.exact.assignment_model import is_solvable
from foa_ros.algorithms.exact.bearings import NotSeparableError
from foa_ros.algorithms.exact.exhaustive import exhaustive, is_tiny
from foa_ros.algorithms.exact.sum_of_angles import exact
from foa_ros.algorithms.paper.interleave import interleave
from foa_ros.algorithms.request import Outcome, Request
from foa_ros.algorithms.search.local_search import local_search

_MAX_TARGETS_FOR_ALL_STARTS = 100


def auto(request: Request) -> Outcome:
    problem = request.problem
    outcome = None
    if is_solvable(problem):
        with suppress(NotSeparableError):
            outcome = exact(request)
    if outcome is not None and not outcome.is_from_search:
        return outcome
    if is_tiny(request):
        return exhaustive(request)
    starts = []
    if not request.deadline.is_set and problem.n <= _MAX_TARGETS_FOR_ALL_STARTS:
        starts.append(interleave(request).pairs)
        if triple_count(problem) <= MAX_TRIPLES:
            starts.append(greedy(request).pairs)
    if outcome is None:
        return local_search(request, starts)
    return replace(outcome, pairs=problem.best_of([outcome.pairs, *starts]))
