"""Assignments for the search to start from, as good as the time allows."""

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from foa_ros.algorithms.interleave import match_pairs
from foa_ros.algorithms.locality import is_local
from foa_ros.algorithms.matching import match_sum
from foa_ros.algorithms.nearest import fill
from foa_ros.algorithms.problem import Problem, tracked, unshaped
from foa_ros.algorithms.request import Request
from foa_ros.algorithms.search.moves import Window
from foa_ros.algorithms.search.rounding import round_prices
from foa_ros.model.arrays import Ints

_MAX_MATCHED_START = 300
_MATCHING_SECONDS_PER_CELL = 2e-6  # generous, so that a start never takes most of the time
_MAX_PRICED_CAMERAS = 120  # a Newton step costs their cube
_POLISHING_MOVES = 6
_BATCH, _NEAR_CAMERAS, _OTHER_CAMERAS = 40, 4, 100


def own_starts(request: Request) -> list[Ints]:
    problem, deadline = request.problem, request.deadline
    starts = _priced(request)
    is_enough = any(len(problem.waiting(pairs)) == 0 for pairs in starts)
    if (kept := request.kept) is not None:
        starts.append(fill(problem, kept, deadline))
        is_enough |= 2 * len(tracked(kept)) > problem.most_pairs()
    if deadline.is_set and is_enough:
        return starts
    if not problem.may_pair.any():
        return [problem.no_pairs()]
    quick = [_in_batches(request)]
    if problem.sight.is_complete and not (deadline.is_set and _needs_no_rival(problem, quick[0])):
        quick.append(_interleaved(problem, deadline.left))
    if deadline.is_set:
        return [*starts, fill(problem, _most_promising(problem, quick), deadline.share(0.4))]
    return starts + [fill(problem, pairs, deadline) for pairs in (*quick, problem.no_pairs())]


def _needs_no_rival(problem: Problem, batched: Ints) -> bool:
    """Among near cameras INTERLEAVE's wide pairs are poor, unless the near ones locate nothing."""
    return len(problem.waiting(batched)) == 0 and is_local(problem)


def _priced(request: Request) -> list[Ints]:
    """The start that prices give, where a sum is tabulated and the cameras are enough for all."""
    problem = request.problem
    if problem.table is None or problem.objective.bottleneck or problem.m > _MAX_PRICED_CAMERAS:
        return []
    if problem.sight.is_complete and problem.scene.camera_line.is_straight:
        return []  # INTERLEAVE's pairs are as good a start there, in less time
    targets = np.flatnonzero(problem.may_pair)
    if not 0 < len(targets) <= problem.m // 2:
        return []
    pairs = problem.no_pairs()
    pairs[targets] = round_prices(problem.table[targets])
    window = Window(problem, pairs, request.rng())
    for number in range(_POLISHING_MOVES):
        window.step(number, pairs, unshaped)
    return [pairs]


def _most_promising(problem: Problem, starts: list[Ints]) -> Ints:
    """A start may still lack a few targets, so those that track about as many go by mean cost."""
    most = max(len(tracked(pairs)) for pairs in starts)
    rivals = [pairs for pairs in starts if len(tracked(pairs)) >= 0.9 * most]
    return min(rivals, key=lambda pairs: problem.costs_of(pairs).mean() if most else 0.0)


def _by_priority(problem: Problem) -> Ints:
    targets = np.flatnonzero(problem.may_pair)
    return targets[np.argsort(-problem.priorities[targets], kind='stable')[: problem.m // 2]]


def _in_batches(request: Request) -> Ints:
    """A batch of targets at a time takes near free cameras, and then the best partners for them."""
    problem, scene, rng = request.problem, request.problem.scene, request.rng()
    pairs, free, targets = problem.no_pairs(), np.ones(problem.m, dtype=bool), _by_priority(problem)
    tree = cKDTree(scene.camera_points)
    for batch in np.array_split(targets, 1 + len(targets) // _BATCH):
        if request.deadline.passed:
            break
        near = tree.query(scene.target_points[batch], min(_NEAR_CAMERAS, problem.m))[1]
        others = np.flatnonzero(free & problem.sight.cameras_of_any(batch))
        if len(others) > _OTHER_CAMERAS:
            others = rng.choice(others, _OTHER_CAMERAS, replace=False)
        offered = np.union1d(near[free[near]], others)
        distances = cdist(scene.target_points[batch], scene.camera_points[offered])
        distances[~problem.sight.sees(batch[:, None], offered)] = np.inf
        first = match_sum(distances, problem.priorities[batch])
        rows, first = batch[first >= 0], offered[first[first >= 0]]
        offered = np.setdiff1d(offered, first, assume_unique=True)
        costs = problem.cost(rows[:, None], first[:, None], offered)
        second = match_sum(costs, problem.priorities[rows])
        served = second >= 0
        pairs[rows[served]] = np.column_stack([first[served], offered[second[served]]])
        free[pairs[rows[served]]] = False
    return pairs


def _interleaved(problem: Problem, seconds: float) -> Ints:
    """INTERLEAVE's pairs; where matching them takes too long, dealt in order along the line."""
    left, right = problem.outer_halves()
    if problem.n <= _MAX_MATCHED_START and problem.n**2 * _MATCHING_SECONDS_PER_CELL < seconds:
        return match_pairs(problem, left, right)
    targets = _by_priority(problem)
    along = problem.scene.camera_line.locate(problem.scene.target_points[targets])[0]
    pairs = problem.no_pairs()
    pairs[targets[np.argsort(along)]] = np.column_stack([left, right])
    return problem.allowed_part(pairs)
