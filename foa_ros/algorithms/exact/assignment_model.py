"""The largest sum of angles where angles are differences of bearings, ignoring pair limits.

The sum is then Σ β(right camera) - Σ β(left camera), which is linear in who gets which camera: an
assignment problem. Penalties are linear in that too. docs/architecture.md has the proof.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.optimize import linear_sum_assignment

from foa_ros.algorithms.exact.bearings import Bearings, find_bearings
from foa_ros.algorithms.matching.presolve import assign_rows
from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.request import Outcome, Proof, Request
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.objectives import SUM_OF_ANGLES

MAX_CELLS = 36_000_000
MIN_PARALLEL = 200  # targets from which a second thread pays


def is_solvable(problem: Problem) -> bool:
    """Whether the objective and the size suit `widest_angles`; the geometry may still not."""
    return problem.objective is SUM_OF_ANGLES and matrix_cells(problem) <= MAX_CELLS


def matrix_cells(problem: Problem) -> int:
    """The size of the largest matrix that `widest_angles` builds."""
    if 2 * problem.n > problem.m:
        return (problem.n + problem.m // 2) ** 2
    if problem.scene.camera_line.is_straight and problem.is_pure_geometry:
        return 2 * problem.n**2
    return 2 * problem.n * problem.m


def widest_angles(request: Request) -> Outcome:
    """Pairs that limits may forbid, with a proof where there is one. Raises NotSeparableError."""
    problem = request.problem
    pairs, prices = problem.no_pairs(), np.full(problem.m, np.nan)
    if not problem.may_pair.any():
        return Outcome(pairs, 'exact', Proof(0.0, 0.0, is_attained=True))
    bearings = find_bearings(problem)
    earlier = prices.copy() if request.hints.prices is None else request.hints.prices
    forced, optional, room = _by_priority(problem)
    targets = np.concatenate([forced, optional])
    is_set_known = len(optional) == room
    # Penalties can make a camera of the left half the better right camera.
    has_halves = bearings.on_line and problem.penalties is None
    if is_set_known and has_halves and problem.is_pure_geometry:
        pairs[targets], total = _two_halves(problem, bearings, targets, earlier, prices)
    elif is_set_known or not has_halves:
        if not is_set_known:
            widths = np.ptp(bearings.of(optional, np.arange(problem.m)), axis=1)
            targets = np.concatenate([forced, optional[np.argsort(-widths)[:room]]])
        pairs[targets], total = _two_slots(problem, bearings, targets, earlier, prices)
    else:
        served, chosen, total = _flow(problem, bearings, targets, len(forced))
        pairs[served] = chosen
    score, bound = problem.score(pairs), -total - bearings.slack
    proof = Proof(bound, score.priority, is_attained=problem.meets(score.cost, bound))
    is_proven = is_set_known or has_halves
    return Outcome(pairs, 'exact', proof if is_proven else None, prices=prices)


def _by_priority(problem: Problem) -> tuple[Ints, Ints, int]:
    """The targets that the most priority needs, those that tie for the rest, and their places."""
    targets = np.flatnonzero(problem.may_pair)
    count = min(len(targets), problem.m // 2)
    priorities = problem.priorities[targets]
    last = np.sort(priorities)[-count]
    forced = targets[priorities > last]
    return forced, targets[priorities == last], count - len(forced)


def _two_halves(
    problem: Problem, bearings: Bearings, targets: Ints, earlier: Floats, prices: Floats
) -> tuple[Ints, float]:
    """On a line the left cameras are the left half, so two independent problems remain."""

    def serve(cameras: Ints, sign: float) -> tuple[Ints, float]:
        cost = bearings.of(targets, cameras)
        cost *= sign
        columns, found = assign_rows(cost, earlier[cameras])
        total = cost[np.arange(len(targets)), columns].sum()
        if found is not None:
            prices[cameras] = found
            total += found.sum()
        return cameras[columns], -float(total)

    left, right = problem.outer_halves()
    if len(targets) < MIN_PARALLEL:
        halves = serve(left, 1.0), serve(right, -1.0)
    else:
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(serve, right, -1.0)
            halves = serve(left, 1.0), other.result()
    return np.column_stack([halves[0][0], halves[1][0]]), halves[0][1] + halves[1][1]


def _two_slots(
    problem: Problem, bearings: Bearings, targets: Ints, earlier: Floats, prices: Floats
) -> tuple[Ints, float]:
    """Each target has a left and a right slot, which only cameras that see it can fill."""
    cameras = np.arange(problem.m)
    matrix = bearings.of(targets, cameras)
    extra = problem.camera_cost(targets[:, None], cameras)
    try:
        columns, found = assign_rows(np.vstack([extra + matrix, extra - matrix]), earlier)
    except ValueError:
        extra[np.isinf(extra)] = 0.0
        columns, found = assign_rows(np.vstack([extra + matrix, extra - matrix]))
    if found is not None:
        prices[:] = found
    chosen = columns.reshape(2, -1).T
    angles = np.diff(np.take_along_axis(matrix, chosen, axis=1))
    return chosen, float(angles.sum() - np.take_along_axis(extra, chosen, axis=1).sum())


def _flow(
    problem: Problem, bearings: Bearings, targets: Ints, forced: int
) -> tuple[Ints, Ints, float]:
    """Too few cameras: left camera -> target -> right camera, or a target takes itself."""
    left, right = problem.outer_halves()
    count, n = len(left), len(targets)
    cost = np.full((count + n, n + count), np.inf)
    cost[:count, :n] = bearings.of(targets, left).T
    cost[count:, n:] = -bearings.of(targets, right)
    optional = np.arange(forced, n)
    cost[count + optional, optional] = 0.0
    rows, columns = linear_sum_assignment(cost)
    served = columns[:count]
    chosen = np.column_stack([left, right[columns[count + served] - n]])
    return targets[served], chosen, -float(cost[rows, columns].sum())
