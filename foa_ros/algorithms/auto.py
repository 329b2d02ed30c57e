"""`exact` where it applies, a full enumeration where the scene is tiny, and else the search.

With no time limit and up to 100 targets, the search starts from the best of `interleave`, `greedy`
and `nearest`, so it is never worse than they are.
"""

from contextlib import suppress

from foa_ros.algorithms.angle_sum import MAX_CELLS, matrix_cells
from foa_ros.algorithms.bearings import NotSeparableError
from foa_ros.algorithms.exact import OBJECTIVE, exact
from foa_ros.algorithms.exhaustive import exhaustive, is_tiny
from foa_ros.algorithms.greedy import MAX_TRIPLES, greedy, triple_count
from foa_ros.algorithms.interleave import interleave
from foa_ros.algorithms.local_search import search_outcome
from foa_ros.algorithms.request import Outcome, Request

_MAX_TARGETS_FOR_ALL_STARTS = 100


def auto(request: Request) -> Outcome:
    problem = request.problem
    outcome = None
    if problem.objective.name == OBJECTIVE and matrix_cells(problem) <= MAX_CELLS:
        with suppress(NotSeparableError):
            outcome = exact(request)
    if outcome is not None and outcome.algorithm != 'exact+local_search':
        return outcome
    if is_tiny(request):
        return exhaustive(request)
    starts = []
    if not request.deadline.is_set and problem.n <= _MAX_TARGETS_FOR_ALL_STARTS:
        starts.append(interleave(request).pairs)
        if triple_count(problem) <= MAX_TRIPLES:
            starts.append(greedy(request).pairs)
    if outcome is None:
        return search_outcome(request, starts)
    return Outcome(problem.best_of([outcome.pairs, *starts]), outcome.algorithm, outcome.proof)
