"""A small table for a large fleet: neighbouring cameras form a cluster, with one price.

The entry for two clusters is a floor for all their pairs: it combines the best angle, baseline,
cross-range error and penalties that any of them has.
"""

import numpy as np
from scipy.spatial.distance import cdist

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.floors import may_keep_pair_limits
from foa_ros.algorithms.problem import Problem, row_blocks
from foa_ros.algorithms.shortlists import Shortlists
from foa_ros.model.arrays import Bools, Floats, Ints

_SLACK = 1e-12  # outweighs the rounding of a length
_ANGLE_SLACK = 1e-7  # and that of an arc cosine


def cluster_table(problem: Problem, count: int, deadline: Deadline) -> Shortlists | None:
    """With at most `count` clusters; None if time ran out."""
    clusters = Clusters(problem.scene.camera_points, count)
    targets, width = np.flatnonzero(problem.may_pair), len(clusters.sizes)
    table = np.empty((len(targets), width, width))
    for rows in row_blocks(len(table), max(width**2, problem.m)):
        best = _BestCase(problem, targets[rows], clusters)
        table[rows] = np.where(best.may_be_allowed(), problem.objective.cost(best), np.inf)
        if problem.penalties is not None:
            least = clusters.each(
                np.minimum, problem.camera_cost(targets[rows, None], clusters.cameras)
            )
            table[rows] += least[:, :, None] + least[:, None]
        if deadline.passed:
            return None
    rows_of_all, rest = np.tile(np.arange(width), (len(table), 1)), np.full(len(table), np.inf)
    return Shortlists(targets, rows_of_all, table, rest, clusters.sizes.astype(float))


class Clusters:
    """Farthest-point clustering: each camera joins the nearest of some widely spread hubs."""

    def __init__(self, points: Floats, count: int) -> None:
        labels, away = np.zeros(len(points), dtype=int), np.full(len(points), np.inf)
        hubs: list[int] = []
        while len(hubs) < count and away.max() > 0:
            hub = int(away.argmax())
            distances = cdist(points[[hub]], points)[0]
            labels[distances < away] = len(hubs)
            away = np.minimum(away, distances)
            hubs.append(hub)
        self.cameras, self.sizes = np.argsort(labels, kind='stable'), np.bincount(labels)
        self._starts = np.cumsum(self.sizes) - self.sizes
        radii = self.each(np.maximum, away[self.cameras])
        self.spans = (cdist(points[hubs], points[hubs]) + radii + radii[:, None]) * (1 + _SLACK)

    def each(self, combine: np.ufunc, values: Floats) -> Floats:
        """Combine, cluster by cluster, a last axis that follows `cameras`."""
        return np.asarray(combine.reduceat(values, self._starts, axis=-1))


class _BestCase:
    """For each target and two clusters. A cluster's rays from a target lie in a cone."""

    def __init__(self, problem: Problem, targets: Ints, clusters: Clusters) -> None:
        self._problem, self._targets, self._clusters = problem, targets, clusters
        scene, cameras = problem.scene, clusters.cameras
        seen = problem.sight.sees(targets[:, None], cameras)
        rays = scene.camera_axes[:, None, cameras] - scene.target_axes[:, targets, None]
        distances = np.sqrt((rays**2).sum(axis=0))
        cross_range = np.where(seen, distances * scene.cameras.bearing_noise[cameras], np.inf)
        self._cross_range = clusters.each(np.minimum, cross_range) * (1 - _SLACK)
        self._counts = clusters.each(np.add, seen.astype(float))
        rays *= seen / (distances + 1e-300)
        axes = clusters.each(np.add, rays)
        axes /= np.sqrt((axes**2).sum(axis=0)) + 1e-300
        cosines = (rays * np.repeat(axes, clusters.sizes, axis=-1)).sum(axis=0)
        # Where rays cancel there is no axis. Cosines of 0 then make a cone that allows any angle.
        radii = _arccos(clusters.each(np.minimum, np.where(seen, cosines, 1.0))) + _ANGLE_SLACK
        between = _arccos(axes.transpose(1, 2, 0) @ axes.transpose(1, 0, 2))
        leeway = radii[:, :, None] + radii[:, None]
        self._angles = between - leeway, between + leeway

    def may_be_allowed(self) -> Bools:
        scene, counts = self._problem.scene, self._counts
        allowed = np.minimum(counts[:, :, None], counts[:, None]) > np.eye(counts.shape[1])
        return np.asarray(allowed & may_keep_pair_limits(scene, self))

    def angle(self) -> Floats:
        return np.asarray(np.clip(self._problem.objective.measure.best_angle, *self._angles))

    def sine(self) -> Floats:
        return np.asarray(np.sin(np.clip(np.pi / 2, *self._angles)))

    def baseline(self) -> Floats:
        return np.asarray(self._clusters.spans)

    def cross_range(self) -> Floats:
        squares = self._cross_range**2
        return np.asarray(np.sqrt(squares[:, :, None] + squares[:, None]))

    def depth(self) -> Floats:
        points = self._problem.scene.target_points[self._targets]
        return np.asarray(self._problem.scene.camera_line.locate(points)[1][:, None, None])


def _arccos(cosines: Floats) -> Floats:
    return np.asarray(np.arccos(np.clip(cosines, -1.0, 1.0)))
