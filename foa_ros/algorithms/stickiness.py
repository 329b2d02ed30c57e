"""Leave cameras on their targets, as far as a given share of the objective pays for it.

Each kept camera earns a bonus inside the search's own moves. From the earlier assignment, the
bonus falls until the cost is within the allowance, so the switches that gain most come first.
Then it rises again, to take back those that were not needed.
"""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from foa_ros.algorithms.nearest import fill
from foa_ros.algorithms.problem import Problem, at_least, tracked
from foa_ros.algorithms.request import Request
from foa_ros.algorithms.search.moves import WHOLE_SCENE, Shaping, Window
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.result import UNTRACKED

_BONUSES = 2 * 0.4 ** np.arange(10)  # in units of the allowance, largest first
_RISE = np.geomspace(1, 6, 12)  # of the bonus, once the cost is within the allowance
_LEAST_MOVES, _MOVES_PER_BONUS = 4, 8
_MAX_GROUPS = 20


def stay_close(request: Request, best: Ints, earlier: Ints, share: float) -> Ints:
    """An assignment near `earlier` that costs at most `share` more than `best`.

    `earlier` may hold forbidden pairs, and single cameras whose partner is gone.
    """
    problem = request.problem
    goal = problem.score(best)
    allowance = share * abs(goal.cost)
    ceiling = goal.cost + allowance

    def is_good(pairs: Ints) -> bool:
        score = problem.score(pairs)
        return at_least(score.priority, goal.priority) and score.cost <= ceiling

    if (earlier != UNTRACKED).all() and is_good(earlier):
        return earlier
    pairs, rng = _mended(request, earlier), request.rng()
    if is_good(pairs):
        return pairs
    owners = np.full(problem.m + 1, UNTRACKED)
    owners[earlier] = np.arange(problem.n)[:, None]

    def with_bonus(bonus: float) -> Shaping:
        def shape(costs: Floats, targets: Ints, first: Ints, second: Ints) -> Floats:
            if problem.objective.bottleneck:
                costs = np.maximum(costs - ceiling, 0.0) + allowance * (costs > ceiling)
            kept = (owners[first] == targets).astype(float) + (owners[second] == targets)
            return np.asarray(costs - bonus * kept)

        return shape

    def drawn_back(pairs: Ints, bonuses: Floats) -> Ints:
        for number, bonus in enumerate(bonuses):
            if request.deadline.passed:
                break
            trial = pairs.copy()
            Window(problem, trial, rng).step(number, trial, with_bonus(bonus), earlier)
            if is_good(trial):
                pairs = trial
        return pairs

    unit = (
        allowance if problem.objective.bottleneck else allowance / np.sqrt(len(tracked(best)) + 1)
    )
    moves = _MOVES_PER_BONUS * (1 + problem.n // (2 * WHOLE_SCENE))
    for bonus in _BONUSES * unit:
        for number in range(moves):
            if request.deadline.passed:
                return _relinked(problem, pairs, best, ceiling)
            before = pairs.copy()
            window = Window(problem, pairs, rng, _furthest_behind(problem, pairs, best, rng))
            window.step(number + 3, pairs, with_bonus(bonus), best)
            if not at_least(problem.priority_of(pairs), goal.priority):
                pairs = _covered(request, pairs, best)
            if np.array_equal(pairs, before):
                if number + 1 >= _LEAST_MOVES and problem.n <= WHOLE_SCENE:
                    break  # nothing is worth this bonus
            elif is_good(pairs):
                return drawn_back(pairs, bonus * _RISE)
    # The earlier assignment is in another valley: come towards it from the best instead.
    return drawn_back(_relinked(problem, pairs, best, ceiling), np.repeat(_BONUSES[::-1] * unit, 2))


def _mended(request: Request, earlier: Ints) -> Ints:
    """Keep every allowed pair; a target that lost one keeps a camera if it finds a free partner."""
    problem = request.problem
    pairs = problem.allowed_part(earlier)
    free = problem.free_cameras(earlier)
    for target in problem.waiting(pairs).tolist():
        held, offered = earlier[target][earlier[target] != UNTRACKED], np.flatnonzero(free)
        if len(held) and len(offered) and not request.deadline.passed:
            costs = problem.cost(target, held[:, None], offered)
            row, column = divmod(int(costs.argmin()), len(offered))
            if np.isfinite(costs[row, column]):
                pairs[target], free[offered[column]] = (held[row], offered[column]), False
    return fill(problem, pairs, request.deadline)


def _furthest_behind(
    problem: Problem, pairs: Ints, best: Ints, rng: np.random.Generator
) -> int | None:
    """A target that costs much more than it need; windows only matter in large scenes."""
    rows = tracked(pairs)
    if problem.n <= WHOLE_SCENE or len(rows) == 0:
        return None
    behind = problem.costs_of(pairs)
    if problem.objective.bottleneck:
        return int(rows[behind.argmax()])
    reference = np.zeros(problem.n)
    reference[tracked(best)] = problem.costs_of(best)
    return int(rows[((behind - reference[rows]) * rng.random(len(rows))).argmax()])


def _covered(request: Request, pairs: Ints, best: Ints) -> Ints:
    """Give the targets that only `best` tracks their pairs from there, and mend whom that robs."""
    missing = (pairs[:, 0] == UNTRACKED) & (best[:, 0] != UNTRACKED)
    pairs = np.where(np.isin(pairs, best[missing]), UNTRACKED, pairs)
    pairs[missing] = best[missing]
    pairs[best[:, 0] == UNTRACKED] = UNTRACKED
    return _mended(request, pairs)


def _relinked(problem: Problem, pairs: Ints, best: Ints, ceiling: float) -> Ints:
    """`best`, but for the groups of targets that can keep their cameras among themselves."""
    links = np.vstack([pairs, best])
    rows = np.tile(np.arange(problem.n), 2)[links[:, 0] != UNTRACKED]
    cameras = problem.n + links[links[:, 0] != UNTRACKED]
    size = problem.n + problem.m
    graph = coo_matrix((np.ones(cameras.size), (np.repeat(rows, 2), cameras.ravel())), (size, size))
    groups = connected_components(graph, directed=False)[1][: problem.n]
    differs = (np.sort(pairs) != np.sort(best)).any(axis=1)
    result, priority = best, problem.priority_of(best)
    for group in np.unique(groups[differs])[:_MAX_GROUPS]:
        trial = np.where((groups == group)[:, None], pairs, result)
        score = problem.score(trial)
        if at_least(score.priority, priority) and score.cost <= ceiling:
            result = trial
    return result
