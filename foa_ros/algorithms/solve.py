"""`solve`: check the arguments, run one algorithm, and prove what can be proven of its answer."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

from foa_ros.algorithms import angle_sum
from foa_ros.algorithms.angle_bound import Evidence, bound_before, bound_quick
from foa_ros.algorithms.auto import auto
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.exact import exact
from foa_ros.algorithms.greedy import greedy
from foa_ros.algorithms.interleave import interleave
from foa_ros.algorithms.local_search import local_search
from foa_ros.algorithms.milp import milp
from foa_ros.algorithms.nearest import nearest
from foa_ros.algorithms.previous import carried_pairs, carried_prices
from foa_ros.algorithms.prices.plans import plan_bound
from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.ptas import ptas
from foa_ros.algorithms.report import describe, prove
from foa_ros.algorithms.request import Algorithm, Outcome, Request
from foa_ros.algorithms.stickiness import stay_close
from foa_ros.model import checks
from foa_ros.model.objectives import OBJECTIVES
from foa_ros.model.result import Result, WarmStart
from foa_ros.model.scene import Scene

ALGORITHMS: dict[str, Algorithm] = {
    'auto': auto,
    'interleave': interleave,
    'ptas': ptas,
    'exact': exact,
    'greedy': greedy,
    'nearest': nearest,
    'local_search': local_search,
    'milp': milp,
}
_FROM_THE_PAPER = ('interleave', 'ptas', 'exact')
_SEARCHES = ('auto', 'local_search')  # on a large scene, a bound would take longer than the others
_SUM_SEARCH, _BOTTLENECK_SEARCH = 0.65, 0.8  # shares of the time; the rest goes into staying close
_EASED_SEARCH = 0.85  # of that share, once beliefs have had their turn
# Under a time limit a fresh search may beat this one. To leave room for that, only these shares of
# the allowance are used: the first as the aim, the second where the aim would cost a reshuffle.
_HURRIED_SUM, _HURRIED_BOTTLENECK = (0.7, 0.85), (0.4, 0.6)
_GRACE_SECONDS = 0.008


def default_objective(algorithm: str) -> str:
    return 'sum_of_angles' if algorithm in _FROM_THE_PAPER else 'sum_of_errors'


def solve(
    scene: Scene,
    objective: str | None = None,
    algorithm: str = 'auto',
    *,
    time_limit: float | None = None,
    seed: int = 0,
    groups: int | None = None,
    previous: Result | None = None,
    stickiness: float = 0.0,
    on_pairs: Callable[[Result], object] | None = None,
) -> Result:
    """Give two cameras to as much priority as possible, and then optimise the objective.

    Args:
        scene: The cameras, the targets and the limits.
        objective: A key of `OBJECTIVES`. By default `sum_of_angles` for `interleave`, `ptas` and
            `exact`, and `sum_of_errors` for the others.
        algorithm: A key of `ALGORITHMS`.
        time_limit: Seconds after which the best so far is returned. Without it the effort is
            fixed, and the same `seed` gives the same result.
        seed: Seeds the search.
        groups: The k of `ptas`; by default the largest that fits its budget.
        previous: An earlier result, matched by id, to start from.
        stickiness: The share of the objective that may be given up to leave cameras on the targets
            that they had in `previous`.
        on_pairs: Called as soon as the pairs are final, with a result whose bound is still
            infinite. Its own time counts against no limit.

    Raises:
        ValueError: An argument is wrong, or the algorithm does not fit the scene.
    """
    began = perf_counter()
    if not isinstance(scene, Scene):
        raise ValueError(f'scene must be a Scene, not {type(scene).__name__}')
    if previous is not None and not isinstance(previous, Result):
        raise ValueError(f'previous must be a Result, not {type(previous).__name__}')
    if on_pairs is not None and not callable(on_pairs):
        raise ValueError(f'on_pairs must be callable, not {type(on_pairs).__name__}')
    checks.choice(algorithm, 'algorithm', ALGORITHMS)
    name = default_objective(algorithm) if objective is None else objective
    deadline = Deadline(None if time_limit is None else checks.number(time_limit, 'time_limit'))
    stickiness = checks.number(stickiness, 'stickiness', high=1.0)
    problem = Problem(scene, OBJECTIVES[checks.choice(name, 'objective', OBJECTIVES)])
    request = Request(
        problem,
        deadline,
        checks.whole_number(seed, 'seed', 0),
        None if groups is None else checks.whole_number(groups, 'groups', 1),
    )
    if previous is not None:
        request = _warmed(request, previous, stickiness)
    is_sticky = request.favoured is not None
    plan = plan_bound(problem, deadline, may_shorten=algorithm in _SEARCHES)
    reserve = 0.0 if plan is None else plan.seconds
    share = _BOTTLENECK_SEARCH if problem.objective.bottleneck else _SUM_SEARCH
    searching = deadline.shifted(-reserve).share(share if is_sticky else 1.0)
    eased = searching.share(_EASED_SEARCH) if is_sticky else None
    outcome, find_proof = _run(replace(request, deadline=searching, eased=eased), algorithm)
    best, late = outcome.pairs, deadline.shifted(_GRACE_SECONDS)
    if (earlier := request.favoured) is not None:
        aim, most = 1.0, 1.0
        if deadline.is_set and 'local_search' in outcome.algorithm:
            aim, most = _HURRIED_BOTTLENECK if problem.objective.bottleneck else _HURRIED_SUM
        pairs = stay_close(
            replace(request, deadline=late), best, earlier, aim * stickiness, most * stickiness
        )
        outcome = replace(outcome, pairs=pairs)
    result = describe(problem, outcome, late)
    if on_pairs is not None:
        paused = perf_counter()
        on_pairs(replace(result, seconds=paused - began))
        pause = perf_counter() - paused
        began, deadline = began + pause, deadline.shifted(pause)
    proof, prices = find_proof()
    result = prove(problem, result, proof, plan, deadline.at_most(reserve))
    warm_start = WarmStart(problem.best_of([best, result.pairs]) if is_sticky else best, prices)
    return replace(result, seconds=perf_counter() - began, warm_start=warm_start)


def _warmed(request: Request, previous: Result, stickiness: float) -> Request:
    scene, objective = request.problem.scene, request.problem.objective
    best = previous.pairs if previous.warm_start is None else previous.warm_start.best_pairs
    favoured = carried_pairs(previous, previous.pairs, scene) if stickiness > 0 else None
    request = replace(request, start=carried_pairs(previous, best, scene), favoured=favoured)
    if previous.objective != objective.name:
        return request
    prices, cost = carried_prices(previous, scene), objective.sign * previous.value
    return replace(request, prices=prices, earlier_cost=cost)


def _run(request: Request, algorithm: str) -> tuple[Outcome, Callable[[], Evidence]]:
    """The outcome, and a call that gives its proof, which may take further work."""
    problem, run = request.problem, ALGORITHMS[algorithm]
    if (
        problem.objective.name != 'sum_of_angles'
        or algorithm in ('auto', 'exact')
        or angle_sum.matrix_cells(problem) > angle_sum.MAX_CELLS
    ):
        outcome = run(request)
        return outcome, lambda: (outcome.proof, outcome.prices)
    return (bound_quick if algorithm == 'interleave' else bound_before)(request, run)
