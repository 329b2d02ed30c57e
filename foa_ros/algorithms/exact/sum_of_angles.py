"""The optimum of `sum_of_angles` in O(n³), for cameras on a line or targets outside their hull.

Where only pair limits forbid that answer, or cameras are too few on a curved frontier or with
penalties, the search goes on from there, and the outcome's name says so.
"""

from dataclasses import replace

from foa_ros.algorithms.exact.assignment_model import MAX_CELLS, matrix_cells, widest_angles
from foa_ros.algorithms.exact.bearings import NotSeparableError
from foa_ros.algorithms.exact.exhaustive import exhaustive, is_tiny
from foa_ros.algorithms.request import Hints, Outcome, Request, refuse_past
from foa_ros.algorithms.search.local_search import local_search
from foa_ros.model.objectives import SUM_OF_ANGLES


def exact(request: Request) -> Outcome:
    problem = request.problem
    if problem.objective is not SUM_OF_ANGLES:
        raise ValueError(
            f"algorithm 'exact' solves only 'sum_of_angles', not {problem.objective.name!r}; "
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
    if request.hints.prices is not None and not request.deadline.is_set:
        # Prices break ties, and the search must start where it would without them.
        relaxed = widest_angles(replace(request, hints=Hints()))
    found = local_search(request, [problem.allowed_part(relaxed.pairs)])
    name = 'exact+local_search'
    return replace(found, algorithm=name, proof=relaxed.proof, prices=relaxed.prices)
