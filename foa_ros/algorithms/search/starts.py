"""Assignments for the search to start from, as good as the time allows."""

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from foa_ros.algorithms.baselines.nearest import fill
from foa_ros.algorithms.matching.bipartite import match_sum
from foa_ros.algorithms.problem import Problem, tracked
from foa_ros.algorithms.request import Request
from foa_ros.algorithms.search import params
from foa_ros.algorithms.search.belief_propagation.rounding import round_beliefs
from foa_ros.algorithms.search.moves import Window
from foa_ros.algorithms.search.newton import newton_prices, regrets
from foa_ros.algorithms.shortlists import is_local
from foa_ros.model.arrays import Floats, Ints


def own_starts(request: Request) -> list[Ints]:
    problem, deadline = request.problem, request.deadline
    starts = _rounded_relaxation(request)
    is_enough = any(len(problem.waiting(pairs)) == 0 for pairs in starts)
    if (kept := request.kept) is not None:
        starts.append(fill(problem, kept, deadline))
        is_enough |= 2 * len(tracked(kept)) > problem.most_pairs()
    if deadline.is_set and is_enough:
        return starts
    if not problem.may_pair.any():
        return [problem.no_pairs()]
    quick = [_in_batches(request)]
    if problem.sight.is_complete:
        # Among near cameras the interleaved pairs are poor, unless the near ones locate nothing.
        if len(problem.waiting(quick[0])) or not is_local(problem):
            quick.append(_interleaved(problem))
        elif problem.n > params.WHOLE_SCENE:
            quick.append(_by_bisection(request))
    if deadline.is_set:
        chosen = _most_promising(problem, quick)
        return [*starts, fill(problem, chosen, deadline.share(params.FILL_SHARE))]
    if problem.n <= params.WHOLE_SCENE:
        quick.append(problem.no_pairs())  # which `fill` makes the answer of `nearest`
    return starts + [fill(problem, pairs, deadline) for pairs in quick]


def _rounded_relaxation(request: Request) -> list[Ints]:
    """For a small sum with cameras for all, whose linear relaxation is nearly integral."""
    problem = request.problem
    targets, cameras = np.flatnonzero(problem.may_pair), np.arange(problem.m)
    if problem.table is None or problem.objective.bottleneck or problem.m > params.NEWTON_CAMERAS:
        return []
    if not 0 < len(targets) <= problem.m // 2:
        return []
    if problem.is_pure_geometry and problem.scene.camera_line.is_straight:
        return []  # the interleaved pairs are as good a start there, in less time
    prices: Floats = np.zeros(problem.m, dtype=np.float32)
    with np.errstate(all='ignore'):
        table = regrets(problem.table[targets])
        by_camera = np.sort(table.min(axis=1), axis=None)
        scale = float(by_camera[np.isfinite(by_camera).sum() // 3]) or 1.0
        for share in params.START_TEMPERATURES:
            prices, demand = newton_prices(table, prices, share * scale)
    demand = np.where(demand <= 2, demand, 0)  # not NaN
    pairs = round_beliefs(problem, targets, cameras[None], demand, cameras)
    Window(problem, pairs, request.rng()).descend(pairs, 6)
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
    """A batch of targets at a time chooses among near free cameras and a sample of the others."""
    problem, scene, rng = request.problem, request.problem.scene, request.rng()
    pairs, free, targets = problem.no_pairs(), np.ones(problem.m, dtype=bool), _by_priority(problem)
    tree = cKDTree(scene.camera_points)
    for batch in np.array_split(targets, 1 + len(targets) // params.BATCH):
        if request.deadline.passed:
            break
        near = tree.query(scene.target_points[batch], min(params.BATCH_NEAR_CAMERAS, problem.m))[1]
        others = np.flatnonzero(free & problem.sight.cameras_of_any(batch))
        if len(others) > params.BATCH_OTHER_CAMERAS:
            others = rng.choice(others, params.BATCH_OTHER_CAMERAS, replace=False)
        _match_twice(problem, pairs, batch, np.union1d(near[free[near]], others))
        free = problem.free_cameras(pairs)
    return pairs


def _by_bisection(request: Request) -> Ints:
    """Halve the targets and the cameras alike, as in a k-d tree, and match within the cells.

    Batches leave their last targets whatever is still free, at any distance. Cells spread a
    shortage of cameras over its surroundings.
    """
    problem, scene, pairs = request.problem, request.problem.scene, request.problem.no_pairs()
    cells: list[tuple[Ints, Ints]] = [(_by_priority(problem), np.arange(problem.m))]
    while cells and not request.deadline.passed:
        targets, cameras = cells.pop()
        if len(targets) <= params.BATCH:
            _match_twice(problem, pairs, targets, cameras)
            continue
        axis, half = np.ptp(scene.target_points[targets], axis=0).argmax(), len(targets) // 2
        targets = targets[np.argsort(scene.target_points[targets, axis])]
        cameras = cameras[np.argsort(scene.camera_points[cameras, axis])]
        cut = len(cameras) * half // len(targets)
        cells += [(targets[:half], cameras[:cut]), (targets[half:], cameras[cut:])]
    return pairs


def _match_twice(problem: Problem, pairs: Ints, targets: Ints, offered: Ints) -> None:
    """The targets take near cameras, and then the best partners for them."""
    distances = cdist(problem.scene.target_points[targets], problem.scene.camera_points[offered])
    cross_range = distances * problem.scene.cameras.bearing_noise[offered]
    priorities = problem.priorities[targets]
    first = match_sum(cross_range + problem.camera_cost(targets[:, None], offered), priorities)
    rows, first = targets[first >= 0], offered[first[first >= 0]]
    offered = np.setdiff1d(offered, first, assume_unique=True)
    second = match_sum(
        problem.cost(rows[:, None], first[:, None], offered), problem.priorities[rows]
    )
    served = second >= 0
    pairs[rows[served]] = np.column_stack([first[served], offered[second[served]]])


def _interleaved(problem: Problem) -> Ints:
    """INTERLEAVE's pairs, dealt in order along the line in place of its matching."""
    targets = _by_priority(problem)
    along = problem.scene.camera_line.locate(problem.scene.target_points[targets])[0]
    pairs = problem.no_pairs()
    pairs[targets[np.argsort(along)]] = np.column_stack(problem.outer_halves())
    return problem.allowed_part(pairs)
