"""Scenes in which every tracking angle is the difference of two bearings.

That holds when the cameras are on a line, and when everything lies in a plane with each target
outside the cameras' convex hull.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from foa_ros.algorithms.problem import WIDE_BLOCK, Problem, row_blocks
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.geometry import principal_axes, rounding_of
from foa_ros.model.scene import Scene

_PERFECTLY_STRAIGHT = 1e-10


class NotSeparableError(ValueError):
    """The angles of this scene are not differences of bearings."""


@dataclass(frozen=True)
class Bearings:
    of: Callable[[Ints, Ints], Floats]  # a new (targets, cameras) matrix
    on_line: bool
    slack: float  # the most by which a sum of true angles can exceed the sum of differences


def find_bearings(problem: Problem) -> Bearings:
    line = problem.scene.camera_line
    if line.off.max() <= _PERFECTLY_STRAIGHT * np.ptp(line.along):
        return _line_bearings(problem)
    try:
        return _plane_bearings(problem)
    except NotSeparableError:
        if not line.is_straight:
            raise
        return _line_bearings(problem)


def _displacement(scene: Scene) -> float:
    """How far a camera may be from its place on the line, rounding included."""
    return float(scene.camera_line.off.max() + 1e-15 * np.ptp(scene.camera_line.along))


def _slack(distances: Floats, displacement: float) -> float:
    """Moving a point by `displacement` turns each of its target's two rays by at most this."""
    if displacement == 0:
        return 0.0
    near = distances <= 2 * displacement
    far = distances[~near] - displacement
    return float(np.pi * near.sum() + 2 * np.arcsin(displacement / far).sum())


def _distances(scene: Scene, target: int) -> Floats:
    return np.asarray(np.linalg.norm(scene.camera_points - scene.target_points[target], axis=1))


def _line_bearings(problem: Problem) -> Bearings:
    scene, line = problem.scene, problem.scene.camera_line
    along, depth = line.locate(scene.target_points)
    displacement = _displacement(scene)
    clearance = depth.copy()
    left, right = problem.outer_halves()
    # A camera under a target gives angle 0: as if it lay beyond the target, towards the other half.
    overrides: list[tuple[int, Ints, float]] = []
    for target in np.flatnonzero(depth <= 1e-5 * np.ptp(line.along) + displacement).tolist():
        distances = _distances(scene, target)
        clearance[target] = distances.min(where=distances > 0, initial=np.inf)
        if len(under := np.flatnonzero(distances == 0)):
            side = float(np.isin(under, left).any()) - float(np.isin(under, right).any())
            overrides.append((target, under, side * np.pi / 2))

    nearness = 1 / np.maximum(depth, 1e-200)

    def of(targets: Ints, cameras: Ints) -> Floats:
        matrix = np.empty((len(targets), len(cameras)))
        places = line.along[cameras]
        for rows in row_blocks(*matrix.shape, cells=WIDE_BLOCK):
            slopes = (places - along[targets[rows], None]) * nearness[targets[rows], None]
            np.arctan(slopes, out=matrix[rows])  # twice as fast as arctan2
        for target, under, bearing in overrides:
            matrix[np.ix_(targets == target, np.isin(cameras, under))] = bearing
        return matrix

    return Bearings(of, True, _slack(clearance[problem.may_pair], displacement))


def _plane_bearings(problem: Problem) -> Bearings:
    scene, wanted = problem.scene, np.flatnonzero(problem.may_pair)
    centre = scene.camera_line.centre
    cameras, targets = scene.camera_points - centre, scene.target_points - centre
    displacement = 0.0
    if not scene.is_level:
        points = np.vstack([cameras, targets[wanted]])
        axes = principal_axes(points)
        displacement = float(np.ptp(points @ axes[2]))
        if displacement > 1e-12 * np.abs(points).max() + rounding_of(scene.camera_points):
            raise NotSeparableError('the cameras are not on a line, nor all points in one plane')
        cameras, targets = cameras @ axes.T, targets @ axes.T
    camera_places, target_places = cameras[:, :2] @ [1, 1j], targets[:, :2] @ [1, 1j]
    matrix, clearance = np.zeros((problem.n, problem.m)), np.full(problem.n, np.inf)
    for rows in row_blocks(len(wanted), problem.m):
        some = wanted[rows]
        rays = camera_places - target_places[some, None]
        # Measured from the direction of the cameras' centre, bearings cannot wrap around.
        matrix[some] = np.angle(rays * -target_places[some, None].conj())
        clearance[some] = np.abs(rays).min(axis=1)
        inside = (np.ptp(matrix[some], axis=1) >= np.pi) | (clearance[some] == 0)
        inside |= np.abs(target_places[some]) <= 1e-9 * np.abs(camera_places).max()
        if inside.any():
            name = scene.targets.ids[some[inside.argmax()]]
            raise NotSeparableError(
                f'the cameras are not on a line, and target {name!r} is inside their convex hull'
            )
    slack = _slack(clearance[wanted], displacement)
    return Bearings(lambda rows, columns: matrix[np.ix_(rows, columns)], False, slack)
