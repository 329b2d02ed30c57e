"""A scene and an objective as algorithms see them: a cost for each target and two cameras."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.floors import cost_floors
from foa_ros.model.arrays import Bools, Floats, Index, Ints
from foa_ros.model.objectives import ERROR, Objective
from foa_ros.model.result import UNTRACKED
from foa_ros.model.scene import Scene
from foa_ros.model.sight import Sight
from foa_ros.model.triangles import Triangles

SECONDS_PER_COST = 4e-8  # rough; only for sharing out a time limit
PRIORITY_TOLERANCE = 1e-12  # so that 0.1 + 0.2 ties with 0.3
_BLOCK = 16_000  # costs computed at once, to stay in the cache
WIDE_BLOCK = 64_000  # for work beside another thread: each NumPy call hands over the GIL
_MAX_TABLE = 600_000


def tracked(pairs: Ints) -> Ints:
    return np.flatnonzero(pairs[:, 0] != UNTRACKED)


def at_least(priority: float, wanted: float) -> bool:
    return priority >= wanted * (1 - PRIORITY_TOLERANCE)


@dataclass(frozen=True)
class Score:
    """More priority wins; then less cost."""

    priority: float
    cost: float

    def beats(self, other: 'Score') -> bool:
        if not at_least(other.priority, self.priority):
            return True
        return at_least(self.priority, other.priority) and self.cost < other.cost


class Problem:
    """Costs are to be minimised, hold the penalties, and are infinite where a pair is not allowed.

    A problem never changes. `tabulated` and `with_floors` return copies with the same costs.
    """

    def __init__(self, scene: Scene, objective: Objective, *, use_penalties: bool = True) -> None:
        if objective.measure.needs_line and not scene.camera_line.is_straight:
            raise ValueError(
                f'objective {objective.name!r} needs all cameras on one line, but one is '
                f'{scene.camera_line.off.max():.3g} m off it; sum_of_errors suits any layout'
            )
        self.scene, self.objective = scene, objective
        self.n, self.m = len(scene.targets), len(scene.cameras)
        self.priorities = scene.targets.priorities
        self.sight = Sight(scene)
        has_penalties = use_penalties and scene.penalties is not None and scene.penalties.any()
        self.penalties = scene.penalties if has_penalties else None
        # The guard of every short cut that takes costs from camera positions alone.
        self.is_pure_geometry = self.sight.is_complete and not has_penalties
        self.may_pair: Bools = self.sight.counts >= 2  # false only for a target that has no pair
        self.table: Floats | None = None

    def cost(self, target: Index, first: Index, second: Index) -> Floats:
        """Indices broadcast against each other."""
        if self.table is not None:
            return np.asarray(self.table[target, first, second])
        triangles = Triangles(self.scene, target, first, second)
        allowed = triangles.within_pair_limits()
        if not self.sight.is_complete:
            allowed = allowed & self.sight.sees(target, first) & self.sight.sees(target, second)
        costs = self.objective.cost(triangles)
        if self.penalties is not None:
            costs = costs + (self.penalties[target, first] + self.penalties[target, second])
        return np.where(allowed, costs, np.inf)

    def camera_cost(self, target: Index, camera: Index) -> Floats:
        """What a camera adds to the cost of any pair: its penalty, or infinity without sight."""
        penalty = 0.0 if self.penalties is None else self.penalties[target, camera]
        return np.where(self.sight.sees(target, camera), penalty, np.inf)

    def cost_matrix(self, targets: Ints, first: Ints, second: Ints) -> Floats:
        """A row for each target, and a column for each pair."""
        matrix = np.empty((len(targets), len(first)))
        for rows in row_blocks(*matrix.shape):
            matrix[rows] = self.cost(targets[rows, None], first, second)
        return matrix

    def pair_table(self, targets: Ints, cameras: Ints) -> Floats:
        """For each target, the cost of each pair in its row of `cameras`."""
        width = cameras.shape[1]
        table = np.empty((len(targets), width, width))
        for rows in row_blocks(len(targets), width**2):
            first, second = cameras[rows, :, None], cameras[rows, None]
            table[rows] = self.cost(targets[rows, None, None], first, second)
        return table

    def pair_blocks(self, target: int, cameras: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Each pair of `cameras` once, a block at a time: row cameras, column cameras, costs."""
        for rows in row_blocks(len(cameras) - 1, len(cameras)):
            first, second = cameras[rows], cameras[rows.start :]
            costs = self.cost(target, first[:, None], second)
            costs[np.tril_indices(len(first))] = np.inf
            yield first, second, costs

    @cached_property
    def floors(self) -> Floats:
        """For each target, a cost that no pair beats; infinite if it is known to have none."""
        floors = cost_floors(self.scene, self.objective)
        if self.penalties is not None and self.m >= 2:
            floors += np.partition(self.penalties, 1, axis=1)[:, :2].sum(axis=1)
        return np.where(self.may_pair, floors, np.inf)

    def with_floors(self, floors: Floats) -> 'Problem':
        """The caller must have proven them. A target with an infinite floor is ruled out."""
        tighter = copy.copy(self)
        tighter.floors, tighter.may_pair = floors, np.isfinite(floors)
        return tighter

    def tabulated(self, seconds: float) -> 'Problem':
        """With `cost` as a look-up and exact floors, if the table is small and quick enough."""
        cells = self.n * self.m**2
        if self.table is not None or cells > min(_MAX_TABLE, seconds / SECONDS_PER_COST):
            return self
        cameras = np.broadcast_to(np.arange(self.m), (self.n, self.m))
        table = self.pair_table(np.arange(self.n), cameras)
        tabulated = self.with_floors(table.min(axis=(1, 2), initial=np.inf))
        tabulated.table = table
        return tabulated

    def best_pairs(self, target: int, cameras: Ints, count: int, deadline: Deadline) -> Floats:
        """The cheapest allowed pairs of `cameras`, in order, as rows of cost, camera, camera."""
        found = [np.empty((0, 3))]
        for first, second, costs in self.pair_blocks(target, cameras):
            flat = costs.ravel()
            best = np.argpartition(flat, min(count, len(flat)) - 1)[:count]
            best = best[np.isfinite(flat[best])]
            rows, columns = np.divmod(best, len(second))
            found.append(np.column_stack([flat[best], first[rows], second[columns]]))
            if deadline.passed:
                break
        options = np.vstack(found)
        return options[np.argsort(options[:, 0], kind='stable')[:count]]

    def no_pairs(self) -> Ints:
        return np.full((self.n, 2), UNTRACKED)

    def costs_of(self, pairs: Ints) -> Floats:
        """The cost of each tracked target."""
        rows = tracked(pairs)
        return self.cost(rows, pairs[rows, 0], pairs[rows, 1])

    def priority_of(self, pairs: Ints) -> float:
        return math.fsum(self.priorities[tracked(pairs)].tolist())

    def score(self, pairs: Ints) -> Score:
        return Score(self.priority_of(pairs), self.objective.total(self.costs_of(pairs)))

    def meets(self, cost: float, bound: float) -> bool:
        """Equal but for rounding."""
        # An error scales with the bearing noise, so none is too small to matter.
        near_zero = 0.0 if self.objective.measure is ERROR else 1e-13
        return bound > -np.inf and cost - bound <= 1e-10 * abs(bound) + near_zero

    def best_of(self, candidates: list[Ints]) -> Ints:
        best, best_score = candidates[0], self.score(candidates[0])
        for pairs in candidates[1:]:
            if (score := self.score(pairs)).beats(best_score):
                best, best_score = pairs, score
        return best

    def allowed_part(self, pairs: Ints) -> Ints:
        """A copy in which each target with a forbidden pair, or half a pair, is untracked."""
        kept = np.where((pairs == UNTRACKED).any(axis=1)[:, None], UNTRACKED, pairs)
        kept[tracked(kept)[np.isinf(self.costs_of(kept))]] = UNTRACKED
        return kept

    def free_cameras(self, pairs: Ints) -> Bools:
        free = np.ones(self.m + 1, dtype=bool)  # the extra place takes UNTRACKED
        free[pairs] = False
        return free[:-1]

    def nearest_first(self, target: int, cameras: Ints) -> Ints:
        offsets = self.scene.camera_points[cameras] - self.scene.target_points[target]
        return cameras[np.argsort(np.einsum('ij,ij->i', offsets, offsets), kind='stable')]

    def waiting(self, pairs: Ints) -> Ints:
        """The untracked targets that may have a pair."""
        return np.flatnonzero((pairs[:, 0] == UNTRACKED) & self.may_pair)

    def outer_halves(self) -> tuple[Ints, Ints]:
        """As many cameras from each end of their line as targets can be tracked, in its order."""
        count = min(int(self.may_pair.sum()), self.m // 2)
        order = np.argsort(self.scene.camera_line.along, kind='stable')
        return order[:count], order[self.m - count :]

    def most_pairs(self) -> int:
        """No assignment tracks more targets than this."""
        targets = np.flatnonzero(self.may_pair)
        return min(len(targets), int(self.sight.cameras_of_any(targets).sum()) // 2)

    def most_priority(self) -> float:
        """No assignment tracks more priority than this."""
        highest_first = np.sort(self.priorities[self.may_pair])[::-1]
        return math.fsum(highest_first[: self.most_pairs()].tolist())


def row_blocks(rows: int, columns: int, *, cells: int = _BLOCK) -> Iterator[slice]:
    step = max(1, cells // max(columns, 1))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))
