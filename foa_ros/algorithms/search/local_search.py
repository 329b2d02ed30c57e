"""The search as an algorithm: its phases in order."""

from collections.abc import Sequence
from dataclasses import replace

from foa_ros.algorithms.baselines.nearest import fill
from foa_ros.algorithms.problem import tracked
from foa_ros.algorithms.reasons import find_pairable
from foa_ros.algorithms.request import Hints, Outcome, Request
from foa_ros.algorithms.search import params
from foa_ros.algorithms.search.belief_propagation.bottlenecks import propagate_bottleneck
from foa_ros.algorithms.search.belief_propagation.sums import propagate_sum
from foa_ros.algorithms.search.iterated import lower_sum
from foa_ros.algorithms.search.priority import raise_priority
from foa_ros.algorithms.search.starts import own_starts
from foa_ros.algorithms.search.state import Search
from foa_ros.algorithms.search.weighting import lower_bottleneck
from foa_ros.model.arrays import Ints


def local_search(request: Request, starts: Sequence[Ints] = ()) -> Outcome:
    """Without a time limit, a warm search never ends behind the cold one: both are run."""
    if request.hints.start is None or request.deadline.is_set:
        return _search(request, starts)
    cold = _search(replace(request, hints=Hints()), starts)
    warm = _search(replace(request, problem=cold.problem or request.problem), starts)
    return replace(warm, pairs=request.problem.best_of([warm.pairs, cold.pairs]))


def _search(request: Request, starts: Sequence[Ints]) -> Outcome:
    deadline = request.deadline
    problem = request.problem.tabulated(
        max(deadline.left * params.TABLE_SHARE, params.TABLE_SECONDS)
    )
    problem = problem.with_floors(problem.floors)
    given = [fill(problem, pairs, deadline) for pairs in starts]
    start = problem.best_of([*given, *own_starts(replace(request, problem=problem))])
    problem = find_pairable(problem, start, deadline.share(params.PAIRABLE_SHARE))[0]
    if not problem.may_pair.any():
        return Outcome(start, 'local_search', problem=problem)
    search = Search(request, problem, start)
    raise_priority(search)
    if len(tracked(search.best)) and problem.objective.bottleneck:
        propagate_bottleneck(search)
        lower_bottleneck(search)
    elif len(tracked(search.best)):
        propagate_sum(search)
        lower_sum(search)
    return Outcome(
        search.best,
        'local_search',
        prices=search.prices,
        problem=search.problem,
        is_from_search=True,
        proposer=search.proposer,
    )
