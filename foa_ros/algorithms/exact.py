"""The optimum of `sum_of_angles` in O(n³), for cameras on a line or targets outside their hull.

Where only pair limits forbid that answer, or a curved frontier has too few cameras, the search
goes on from there, and the outcome's name says so.
"""

from dataclasses import replace

from foa_ros.algorithms.angle_sum import MAX_CELLS, matrix_cells, widest_angles
from foa_ros.algorithms.bearings import NotSeparableError
from foa_ros.algorithms.exhaustive import exhaustive, is_tiny
from foa_ros.algorithms.local_search import search_from
from foa_ros.algorithms.request import Outcome, Request, refuse_past

OBJECTIVE = 'sum_of_angles'


def exact(request: Request) -> Outcome:
    problem = request.problem
    if problem.objective.name != OBJECTIVE:
        raise ValueError(
            f"algorithm 'exact' solves only {OBJECTIVE!r}, not {problem.objective.name!r}; "
            "'auto' solves any objective"
        )
    refuse_past(MAX_CELLS, matrix_cells(problem), 'exact', 'matrix cells')
    try:
        relaxed = widest_angles(request)
    except NotSeparableError as error:
        raise NotSeparableError(f"algorithm 'exact' does not apply: {error}; use 'auto'") from None
    if relaxed.proof and relaxed.proof.is_attained:
        return relaxed
    if is_tiny(request):
        return replace(exhaustive(request), algorithm='exact+exhaustive')
    if request.prices is not None and not request.deadline.is_set:
        # Prices break ties, and the search must start where it would without them.
        relaxed = widest_angles(replace(request, prices=None))
    pairs = search_from(request, [problem.allowed_part(relaxed.pairs)])
    return replace(relaxed, pairs=pairs, algorithm='exact+local_search')
