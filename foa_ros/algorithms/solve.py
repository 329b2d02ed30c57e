"""`solve`: check the arguments, run one algorithm, and prove what can be proven of its answer."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

from foa_ros.algorithms.auto import auto
from foa_ros.algorithms.baselines.greedy import greedy
from foa_ros.algorithms.baselines.nearest import nearest
from foa_ros.algorithms.bounds.budget import plan_budget
from foa_ros.algorithms.bounds.params import TIME_SHARE
from foa_ros.algorithms.deadline import Deadline, step_clock
from foa_ros.algorithms.exact.angle_bound import Evidence, bound_before, bound_quick
from foa_ros.algorithms.exact.assignment_model import is_solvable
from foa_ros.algorithms.exact.milp import milp
from foa_ros.algorithms.exact.sum_of_angles import exact
from foa_ros.algorithms.paper.interleave import interleave
from foa_ros.algorithms.paper.ptas import ptas
from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.reasons import find_pairable
from foa_ros.algorithms.report import describe, prove
from foa_ros.algorithms.request import Algorithm, Hints, Outcome, Proof, Request
from foa_ros.algorithms.search.local_search import local_search
from foa_ros.algorithms.switching.stickiness import search_share, stay_close
from foa_ros.algorithms.warm_start import hints_from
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
_FROM_THE_PAPER = (interleave, ptas, exact)
_SEARCHES = (auto, local_search)  # on a large scene, a bound would take longer than the others
_GRACE_SECONDS = 0.008  # past the limit, for stickiness and the reasons


def default_objective(algorithm: str) -> str:
    return 'sum_of_angles' if ALGORITHMS.get(algorithm) in _FROM_THE_PAPER else 'sum_of_errors'


def solve(
    scene: Scene,
    objective: str | None = None,
    algorithm: str = 'auto',
    *,
    time_limit: float | None = None,
    repeatable: bool = False,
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
        time_limit: Seconds after which the best so far is returned. Without it the effort follows
            from the size of the scene, and the same `seed` gives the same result.
        repeatable: Count `time_limit` in steps of work in place of real time. The same `seed` then
            gives the same result, in very roughly that time. HiGHS still goes by real time.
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
    run = ALGORITHMS[checks.choice(algorithm, 'algorithm', ALGORITHMS)]
    name = default_objective(algorithm) if objective is None else objective
    seconds = None if time_limit is None else checks.number(time_limit, 'time_limit')
    deadline = Deadline(seconds, step_clock(len(scene.targets)) if repeatable else None)
    stickiness = checks.number(stickiness, 'stickiness', high=1.0)
    problem = Problem(scene, OBJECTIVES[checks.choice(name, 'objective', OBJECTIVES)])
    seed = checks.whole_number(seed, 'seed', 0)
    groups = None if groups is None else checks.whole_number(groups, 'groups', 1)

    budget = plan_budget(problem, TIME_SHARE * deadline.left, may_shorten=run in _SEARCHES)
    reserve = 0.0 if budget is None else budget.seconds
    hints = Hints() if previous is None else hints_from(previous, problem, stickiness > 0)
    share = 1.0 if hints.favoured is None else search_share(problem)
    request = Request(problem, deadline.shifted(-reserve).share(share), seed, groups, hints)
    outcome, find_proof = _run(request, run)
    problem, best = outcome.problem or problem, outcome.pairs
    late = deadline.shifted(_GRACE_SECONDS)
    if hints.favoured is not None:
        pairs = stay_close(Request(problem, late, seed), outcome, hints.favoured, stickiness)
        outcome, best = replace(outcome, pairs=pairs), problem.best_of([best, pairs])
    problem, has_pair = find_pairable(problem, outcome.pairs, late)
    result = describe(problem, outcome, has_pair)
    if on_pairs is not None:
        paused = perf_counter()
        on_pairs(replace(result, seconds=paused - began))
        pause = perf_counter() - paused
        began, deadline = began + pause, deadline.shifted(0.0 if repeatable else pause)
    proof, prices = find_proof()
    result = replace(result, warm_start=WarmStart(best, prices))
    result = prove(problem, result, proof, budget, deadline.at_most(reserve))
    return replace(result, seconds=perf_counter() - began)


def _run(request: Request, run: Algorithm) -> tuple[Outcome, Callable[[], Evidence]]:
    """The outcome, and a call that gives its proof, which may take further work."""
    if run in (auto, exact) or not is_solvable(request.problem):
        outcome = run(request)
        return outcome, lambda: (outcome.proof, outcome.prices)
    return (bound_quick if run is interleave else bound_before)(request, run)


def tighten_bound(scene: Scene, result: Result, effort: float) -> Result:
    """A result of `solve` for this scene, with a bound that is at least as tight.

    `effort` is roughly in seconds of one core. No clock is read, so load changes only the time.
    """
    if (result.camera_ids, result.target_ids) != (scene.cameras.ids, scene.targets.ids):
        raise ValueError('the result is not for this scene: their cameras or targets differ')
    if result.optimal:
        return result
    problem = Problem(scene, OBJECTIVES[result.objective])
    known = Proof(problem.objective.sign * result.bound, problem.priority_of(result.pairs))
    budget = plan_budget(problem, checks.number(effort, 'effort'), may_shorten=True)
    return prove(problem, result, known, budget, Deadline())
