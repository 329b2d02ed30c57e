"""A short menu where cameras stand among the targets, and a floor for all that it leaves out.

An error is at least hypot(x, y) of its two cameras' blurs, and so at least x cos φ + y sin φ for
any φ. That gives each camera a floor for all of its pairs, prices included, without trying one.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.prices.menus import Menu, camera_menu
from foa_ros.algorithms.problem import Problem, row_blocks
from foa_ros.model.arrays import Floats

_SLANTS = np.radians([35.0, 50.0, 65.0, 80.0])  # the values of φ
_MAX_SIGHT_LINES = 2_100_000
_SLACK = 1e-12  # outweighs the rounding


class Neighbours:
    """The cameras nearest to each target that may have a pair."""

    def __init__(self, problem: Problem) -> None:
        scene, targets = problem.scene, np.flatnonzero(problem.may_pair)
        self._problem, noise = problem, scene.cameras.bearing_noise
        self._targets, points = targets, scene.target_points[targets]
        if (count := _MAX_SIGHT_LINES // len(targets)) >= problem.m:
            distances = cdist(points, scene.camera_points)
            self._cameras = np.broadcast_to(np.arange(problem.m), distances.shape)
        else:
            distances, self._cameras = cKDTree(scene.camera_points).query(points, count)
        seen = problem.sight.sees(targets[:, None], self._cameras)
        self._blur = np.where(seen, distances * noise[self._cameras], np.inf)
        # One more column stands for all the farther cameras, at no price.
        has_more = seen.sum(axis=1) < problem.sight.counts[targets]
        farther = np.where(has_more, distances[:, -1] * noise.min(), np.inf)
        self._blur = np.column_stack([self._blur, farther])

    def menu(self, prices: Floats, width: int, deadline: Deadline) -> Menu | None:
        """The `width` most promising of each row. Its `rest` holds at these prices alone."""
        count, width = len(self._blur), min(width, self._cameras.shape[1])
        cameras, rest = np.empty((count, width), dtype=int), np.empty(count)
        for rows in row_blocks(*self._blur.shape):
            floors = self._floors(rows, prices)
            chosen = np.argpartition(floors[:, :-1], width - 1, axis=1)[:, :width]
            cameras[rows] = np.take_along_axis(self._cameras[rows], chosen, axis=1)
            np.put_along_axis(floors, chosen, np.inf, axis=1)
            rest[rows] = floors.min(axis=1)
        menu = camera_menu(self._problem, cameras, deadline)
        return menu and replace(menu, rest=rest)

    def _floors(self, rows: slice, prices: Floats) -> Floats:
        blur, floors = self._blur[rows], np.zeros_like(self._blur[rows])
        cameras = self._cameras[rows]
        charge = prices[cameras] + self._problem.camera_cost(self._targets[rows, None], cameras)
        charge = np.column_stack([charge, np.zeros(len(blur))])
        for slant in _SLANTS:
            partner = (blur * np.cos(slant) + charge).min(axis=1, keepdims=True)
            np.maximum(floors, blur * np.sin(slant) + partner, out=floors)
        return (floors + charge) * (1 - _SLACK)
