"""`solve`: check the arguments, run one algorithm, and prove what can be proven of its answer."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from foa_ros.algorithms import angle_sum
from foa_ros.algorithms.angle_bound import with_bound
from foa_ros.algorithms.auto import auto
from foa_ros.algorithms.bounds import bound_seconds, prove_bound
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.exact import exact
from foa_ros.algorithms.greedy import greedy
from foa_ros.algorithms.interleave import interleave
from foa_ros.algorithms.local_search import local_search
from foa_ros.algorithms.milp import milp
from foa_ros.algorithms.nearest import nearest
from foa_ros.algorithms.previous import carried_pairs, carried_prices
from foa_ros.algorithms.problem import Problem, at_least, tracked
from foa_ros.algorithms.ptas import ptas
from foa_ros.algorithms.reasons import reasons_for, settle_pairable
from foa_ros.algorithms.request import Outcome, Request
from foa_ros.algorithms.stickiness import stay_close
from foa_ros.model import checks
from foa_ros.model.objectives import ERROR, OBJECTIVES
from foa_ros.model.result import Result, WarmStart
from foa_ros.model.scene import Scene
from foa_ros.model.triangles import Triangles

ALGORITHMS: dict[str, Callable[[Request], Outcome]] = {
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
_SEARCH_SHARE_WHEN_STICKY = 0.6
# A fresh search may beat this one; this keeps that within the allowance too.
_ALLOWANCE_AFTER_SEARCH = 0.75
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

    Raises:
        ValueError: An argument is wrong, or the algorithm does not fit the scene.
    """
    began = perf_counter()
    if not isinstance(scene, Scene):
        raise ValueError(f'scene must be a Scene, not {type(scene).__name__}')
    if previous is not None and not isinstance(previous, Result):
        raise ValueError(f'previous must be a Result, not {type(previous).__name__}')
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
        request = _warmed(request, previous)
    is_sticky = previous is not None and stickiness > 0
    reserve = bound_seconds(problem, deadline)
    searching = deadline.shifted(-reserve).share(_SEARCH_SHARE_WHEN_STICKY if is_sticky else 1.0)
    outcome = _run(replace(request, deadline=searching), algorithm)
    pairs = outcome.pairs
    if previous is not None and is_sticky:
        is_searched = 'local_search' in outcome.algorithm
        share = stickiness * _ALLOWANCE_AFTER_SEARCH if is_searched else stickiness
        earlier = carried_pairs(previous, previous.pairs, scene)
        late = replace(request, deadline=deadline.shifted(_GRACE_SECONDS))
        pairs = stay_close(late, pairs, earlier, share)
    warm_start = WarmStart(
        problem.best_of([outcome.pairs, pairs]) if is_sticky else pairs, outcome.prices
    )
    result = _report(request, replace(outcome, pairs=pairs), price_seconds=reserve)
    return replace(result, seconds=perf_counter() - began, warm_start=warm_start)


def _warmed(request: Request, previous: Result) -> Request:
    scene = request.problem.scene
    best = previous.pairs if previous.warm_start is None else previous.warm_start.best_pairs
    start = request.problem.allowed_part(carried_pairs(previous, best, scene))
    return replace(request, start=start, prices=carried_prices(previous, scene))


def _run(request: Request, algorithm: str) -> Outcome:
    problem, run = request.problem, ALGORITHMS[algorithm]
    cells = angle_sum.matrix_cells(problem)
    if (
        problem.objective.name != 'sum_of_angles'
        or algorithm in ('auto', 'exact')
        or cells > angle_sum.MAX_CELLS
    ):
        return run(request)
    return with_bound(request, run, is_quick=algorithm == 'interleave')


def _report(request: Request, outcome: Outcome, price_seconds: float) -> Result:
    problem, pairs, proof = request.problem, outcome.pairs, outcome.proof
    scene, objective = problem.scene, problem.objective
    settle_pairable(problem, pairs, request.deadline.shifted(_GRACE_SECONDS))
    score = problem.score(pairs)
    if proof and proof.is_attained and at_least(score.priority, proof.priority):
        price_seconds = 0.0
    pricing = request.deadline.at_most(price_seconds) if price_seconds else None
    bound = prove_bound(problem, score, proof, pricing)
    rows = tracked(pairs)
    tracks_most = (
        len(rows) == problem.n
        or bool(proof and proof.priority_is_most and at_least(score.priority, proof.priority))
        or at_least(score.priority, problem.most_priority())
    )
    triangles = Triangles(scene, rows, pairs[rows, 0], pairs[rows, 1])
    angles, errors = np.full((2, problem.n), np.nan)
    angles[rows], errors[rows] = triangles.angle(), ERROR.of(triangles)
    return Result(
        pairs=pairs,
        angles=angles,
        errors=errors,
        objective=objective.name,
        value=objective.sign * score.cost + 0.0,
        bound=objective.sign * bound + 0.0,
        optimal=bool(tracks_most and bound == score.cost),
        algorithm=outcome.algorithm,
        seconds=0.0,
        reasons=reasons_for(problem, pairs),
        camera_ids=scene.cameras.ids,
        target_ids=scene.targets.ids,
        groups=outcome.groups,
    )
