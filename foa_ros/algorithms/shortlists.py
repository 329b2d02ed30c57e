"""Each target's most promising cameras, and a floor for all the pairs that leaves out.

An error is at least hypot(x, y) of its two cameras' cross-range errors, and so at least
x cos φ + y sin φ for any φ. That gives each camera a floor for all of its pairs, penalties and
prices included, without trying one. Other measures have only the target's floor, so they need every
camera in sight.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.problem import Problem, row_blocks
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.objectives import ERROR

WIDTH = 44  # a list this long holds the pairs that matter on a local site
MAX_SIGHT_LINES = 2_100_000  # targets x cameras that are ranked
_LOCAL = 0.4  # there the mean floor, over the least cost of a camera left out, is at most this
_PHIS = np.radians([35.0, 50.0, 65.0, 80.0])


@dataclass(frozen=True)
class Shortlists:
    targets: Ints
    cameras: Ints  # a row for each target; a short one is padded with cameras that do not see it
    table: Floats  # the cost of each pair in each row
    rest: Floats  # no pair off a row costs less, with the prices at which the row was chosen
    supply: Floats  # 1 for each camera; more where a number stands for a cluster of cameras

    def marks(self, pairs: Ints) -> Bools:
        """Which of `cameras` serve their row's target in `pairs`."""
        return (self.cameras == pairs[self.targets, :1]) | (self.cameras == pairs[self.targets, 1:])


def is_local(problem: Problem) -> bool:
    """Whether each target has a few cameras that are much better for it than the rest."""
    if problem.objective.measure is not ERROR or problem.m <= WIDTH:
        return False
    if len(targets := np.flatnonzero(np.isfinite(problem.floors))) == 0:
        return False
    sample, cameras = targets[:: 1 + len(targets) // 40], np.arange(problem.m)
    least = _distances(problem, sample, cameras) * problem.scene.cameras.bearing_noise
    if problem.penalties is not None:
        least += problem.penalties[sample]
    left_out = np.partition(least, WIDTH, axis=1)[:, WIDTH]
    return bool((problem.floors[sample] / (left_out + 1e-300)).mean() <= _LOCAL)


class Candidates:
    """The cameras, of those `offered`, from which the shortlists of `targets` are drawn."""

    def __init__(self, problem: Problem, targets: Ints, offered: Ints) -> None:
        self._problem, self._targets = problem, targets
        scene, counts = problem.scene, problem.sight.counts[targets]
        limit = max(MAX_SIGHT_LINES // len(targets), 2)
        if len(offered) == problem.m > counts.max() <= limit:
            self._cameras = _cameras_in_sight(problem, targets)
        elif len(offered) <= limit:
            self._cameras = np.broadcast_to(offered, (len(targets), len(offered)))
        else:
            tree = cKDTree(scene.camera_points[offered])
            self._cameras = offered[tree.query(scene.target_points[targets], limit)[1]]
        distances, noise = _distances(problem, targets, self._cameras), scene.cameras.bearing_noise
        self._extra = problem.camera_cost(targets[:, None], self._cameras)
        # One more column stands for all the farther cameras, with neither penalty nor price.
        has_more = np.isfinite(self._extra).sum(axis=1) < counts
        farther = np.where(has_more, distances.max(axis=1) * noise.min(), np.inf)
        self._cross_range = np.column_stack([distances * noise[self._cameras], farther])

    def shortlists(
        self, width: int, prices: Floats, deadline: Deadline, held: Ints | None = None
    ) -> Shortlists | None:
        """None if time ran out. The pairs `held` are put on the lists, which voids `rest`."""
        targets, width = self._targets, min(width, self._cameras.shape[1])
        cameras, rest = np.empty((len(targets), width), dtype=int), np.empty(len(targets))
        for rows in row_blocks(*self._cross_range.shape):
            floors, candidates = self._floors(rows, prices), self._cameras[rows]
            if held is not None:
                is_held = (candidates == held[rows, :1]) | (candidates == held[rows, 1:])
                floors[:, :-1][is_held] = -1.0
            chosen = np.argpartition(floors[:, :-1], width - 1, axis=1)[:, :width]
            cameras[rows] = np.take_along_axis(candidates, chosen, axis=1)
            np.put_along_axis(floors, chosen, np.inf, axis=1)
            rest[rows] = floors.min(axis=1)
        if self._problem.objective.measure is not ERROR:
            rest = np.where(rest < np.inf, self._problem.floors[targets], np.inf)
        table = np.empty((len(targets), width, width))
        for rows in row_blocks(len(table), width**2):
            table[rows] = self._problem.pair_table(targets[rows], cameras[rows])
            if deadline.passed:
                return None
        return Shortlists(targets, cameras, table, rest, np.ones(self._problem.m))

    def _floors(self, rows: slice, prices: Floats) -> Floats:
        cross_range = self._cross_range[rows]
        floors, charge = np.zeros((2, *cross_range.shape))
        charge[:, :-1] = prices[self._cameras[rows]] + self._extra[rows]
        for phi in _PHIS:
            partner = (cross_range * np.cos(phi) + charge).min(axis=1, keepdims=True)
            np.maximum(floors, cross_range * np.sin(phi) + partner, out=floors)
        return np.asarray((floors + charge) * (1 - 1e-12))  # that outweighs the rounding


def _distances(problem: Problem, targets: Ints, cameras: Ints) -> Floats:
    axes = zip(problem.scene.target_axes, problem.scene.camera_axes, strict=True)
    return np.sqrt(sum((there[targets, None] - here[cameras]) ** 2 for there, here in axes))


def _cameras_in_sight(problem: Problem, targets: Ints) -> Ints:
    """A short row is padded with the first camera that does not see its target."""
    cameras = np.empty((len(targets), problem.sight.counts[targets].max()), dtype=int)
    for row, target in zip(cameras, targets.tolist(), strict=True):
        seen = problem.sight.cameras_of(target)
        row[: len(seen)], row[len(seen) :] = seen, np.count_nonzero(seen == np.arange(len(seen)))
    return cameras
