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
from foa_ros.model.objectives import SUM_OF_ANGLES
from foa_ros.model.scene import Scene

_PERFECTLY_STRAIGHT = 1e-10
_MIN_CELLS_ON_LINE = 4000  # below this, the short cut saves too little
_MAX_TILT = 1e-11  # radians by which a camera may be off the line, as seen from a target
_CLEAR = 1e-9  # a pair this far from a limit is on the same side of it however it is computed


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


def pair_costs(problem: Problem, targets: Ints, first: Ints, second: Ints) -> Floats:
    """`problem.cost_matrix`, with a short cut for a sum of angles on a line."""
    is_open_sum = problem.objective is SUM_OF_ANGLES and problem.is_pure_geometry
    if is_open_sum and len(targets) * len(first) >= _MIN_CELLS_ON_LINE:
        angles = _clear_angles(problem.scene, targets, first, second)
        if angles is not None:
            return np.negative(angles, out=angles)
    return problem.cost_matrix(targets, first, second)


def _clear_angles(scene: Scene, targets: Ints, first: Ints, second: Ints) -> Floats | None:
    """Angles from places on the line; None unless they are true, and no pair is near a limit."""
    line = scene.camera_line
    along, depth = line.locate(scene.target_points[targets])
    if not _displacement(scene) < _MAX_TILT * depth.min():
        return None
    left, right = line.along[first], line.along[second]
    baselines = np.abs(right - left)
    if baselines.min() <= scene.min_baseline + _CLEAR * np.ptp(line.along):
        return None
    angles = np.empty((len(targets), len(first)))
    for rows in row_blocks(*angles.shape, cells=WIDE_BLOCK):
        at, away = along[rows, None], depth[rows, None]
        cotangents = ((left - at) * (right - at) + away * away) / (away * baselines)
        np.subtract(np.pi / 2, np.arctan(cotangents, out=cotangents), out=angles[rows])
    if scene.min_angle and min(angles.min(), np.pi - angles.max()) <= scene.min_angle + _CLEAR:
        return None
    return angles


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
