"""Anytime search for any objective and layout, by moves that are each an assignment problem.

It first covers as much priority as it can. Where each target wants only a few cameras, and time
allows, belief propagation then reassigns all tracked targets at once. Next it lowers a sum by
annealing, or a bottleneck by weighting, and now and then rebuilds a window of targets by beam
search. There is no guarantee, but the outcome is never worse than its start. A move costs about the
same at any size of scene.
"""

from foa_ros.algorithms.nearest import fill
from foa_ros.algorithms.problem import tracked
from foa_ros.algorithms.reasons import settle_pairable
from foa_ros.algorithms.request import Outcome, Request
from foa_ros.algorithms.search.annealing import lower_sum
from foa_ros.algorithms.search.covering import cover
from foa_ros.algorithms.search.pricing import lower_by_prices
from foa_ros.algorithms.search.starts import own_starts
from foa_ros.algorithms.search.state import Search
from foa_ros.algorithms.search.thresholds import lower_threshold
from foa_ros.algorithms.search.weighting import lower_worst
from foa_ros.model.arrays import Ints

_TABLE_SHARE = 0.25
_TABLE_SECONDS = 0.003  # a table this quick is worth building even if that is late


def local_search(request: Request) -> Outcome:
    return search_outcome(request, [])


def search_outcome(request: Request, starts: list[Ints]) -> Outcome:
    pairs, lists = search_from(request, starts), request.problem.shortlists
    return Outcome(pairs, 'local_search', prices=None if lists is None else lists.prices)


def search_from(request: Request, starts: list[Ints]) -> Ints:
    """Without a time limit, a warm search never ends behind the cold one: both are run."""
    if request.start is None or request.deadline.is_set:
        return _search(request, starts)
    cold = _search(request.cold(), starts)
    return request.problem.best_of([_search(request, starts), cold])


def _search(request: Request, starts: list[Ints]) -> Ints:
    problem = request.problem
    problem.tabulate(max(request.deadline.left * _TABLE_SHARE, _TABLE_SECONDS))
    problem.floors()
    pairs = problem.best_of(
        [*(fill(problem, s, request.deadline) for s in starts), *own_starts(request)]
    )
    settle_pairable(problem, pairs, request.deadline.share(0.2))
    if not problem.may_pair.any():
        return pairs
    search = Search(request, pairs)
    cover(search)
    if len(tracked(search.best)) == 0:
        return search.best
    if problem.objective.bottleneck:
        lower_threshold(search)
        lower_worst(search)
    else:
        lower_by_prices(search)
        lower_sum(search)
    return search.best
