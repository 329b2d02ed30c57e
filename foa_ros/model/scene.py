"""Cameras, targets and the limits between them. Metres and radians; every array is read-only."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from foa_ros.model import checks
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geometry import IDENTITY, Line, fit_line, in_3d
from foa_ros.model.obstacles.base import Obstacle

DEFAULT_BEARING_NOISE = 0.001
LEAST_PRIORITY_SHARE = 1e-11  # a smaller one would be lost in the rounding of sums
_MAX_PENALTY = 1e100  # so that sums stay finite
_POSITION_RULE = f'position must be finite and within {checks.MAX_COORDINATE:g} m'


class Cameras:
    """Pan-tilt cameras. Each keyword but `ids` takes one value for all, or one for each camera.

    An orientation is a quaternion x, y, z, w, and a camera looks along its own +x. Pan is
    counter-clockwise and tilt is up, both in that frame. A pan range runs counter-clockwise from
    its first limit to its second, so (3, -3) is a narrow range across ±π.

    Args:
        positions: Shape (m, 2) or (m, 3).
        ids: Distinct names; by default `camera_<i>`.
        orientations: Of the bases, which do not turn with the heads.
        min_range: How near a camera sees.
        max_range: How far it sees.
        pan_limits: `(first, second)`, or None for no limit.
        tilt_limits: `(low, high)`, or None. Past ±π/2 a head can flip over.
        bearing_noise: One standard deviation.
    """

    def __init__(
        self,
        positions: ArrayLike,
        *,
        ids: Iterable[object] | None = None,
        orientations: ArrayLike | None = None,
        min_range: ArrayLike = 0.0,
        max_range: ArrayLike = np.inf,
        pan_limits: Any = None,
        tilt_limits: Any = None,
        bearing_noise: ArrayLike = DEFAULT_BEARING_NOISE,
    ) -> None:
        self.positions = checks.points(positions, 'camera')
        count = len(self.positions)
        self.ids = checks.unique_ids(ids, 'camera', count)
        self._require(checks.usable_positions(self.positions), _POSITION_RULE, self.positions)
        self.orientations = self._unit_quaternions(orientations)
        self.min_range = near = checks.one_each(min_range, 'min_range', count)
        self.max_range = far = checks.one_each(max_range, 'max_range', count)
        self._require((near >= 0) & (near < np.inf), 'min_range must be finite and >= 0', near)
        self._require(far >= near, 'max_range must be at least min_range', far)
        self.pan_limits = self._limits(pan_limits, 'pan_limits', turns=2.0, may_wrap=True)
        self.tilt_limits = self._limits(tilt_limits, 'tilt_limits', turns=0.5, may_wrap=False)
        self.bearing_noise = noise = checks.one_each(bearing_noise, 'bearing_noise', count)
        self._require((noise > 0) & (noise <= np.pi), 'bearing_noise must be in (0, pi]', noise)
        checks.freeze_arrays(self)

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f'<{len(self)} cameras>'

    @cached_property
    def line(self) -> Line:
        return fit_line(in_3d(self.positions))

    def _require(self, holds: Bools, rule: str, values: Floats) -> None:
        checks.require(holds, 'camera', self.ids, rule, values)

    def _unit_quaternions(self, value: ArrayLike | None) -> Floats:
        if value is None:
            return np.full((len(self), 4), IDENTITY)
        quaternions = checks.one_each(value, 'orientations', len(self), 4)
        lengths = np.hypot.reduce(quaternions, axis=1)
        rule = 'orientation must be a finite, non-zero quaternion'
        self._require((lengths > 0) & (lengths < np.inf), rule, quaternions)
        return quaternions / lengths[:, None]

    def _limits(self, value: Any, name: str, turns: float, may_wrap: bool) -> Floats:
        """Rows (low, high) with low <= high; (-inf, inf) where there is no limit."""
        unlimited = (-np.inf, np.inf)
        if value is None:
            return np.full((len(self), 2), unlimited)
        if isinstance(value, (list, tuple)):
            value = [unlimited if item is None else item for item in value]
        limits = checks.one_each(value, name, len(self), 2)
        sane = (np.abs(limits) <= turns * 2 * np.pi).all(axis=1) | (limits == unlimited).all(axis=1)
        self._require(sane, f'{name} must be radians within ±{2 * turns:g} pi', limits)
        falling = limits[:, 0] > limits[:, 1]
        self._require(~falling | may_wrap, f'{name} must be (low, high)', limits)
        rule = f'{name} run from the first to the second, so a full turn is (-pi, pi)'
        self._require(~(falling & np.isclose(limits[:, 0] - limits[:, 1], 2 * np.pi)), rule, limits)
        low, high = limits[falling].T
        limits[falling, 1] = low + (high - low) % (2 * np.pi)
        return limits


class Targets:
    """What is to be located. When cameras are short, the largest sum of priorities is tracked.

    Args:
        positions: Shape (n, 2) or (n, 3).
        ids: Distinct names; by default `target_<i>`.
        priorities: Above 0; one for all, or one for each.
    """

    def __init__(
        self,
        positions: ArrayLike,
        *,
        ids: Iterable[object] | None = None,
        priorities: ArrayLike = 1.0,
    ) -> None:
        self.positions = checks.points(positions, 'target')
        self.ids = checks.unique_ids(ids, 'target', len(self))
        usable = checks.usable_positions(self.positions)
        checks.require(usable, 'target', self.ids, _POSITION_RULE, self.positions)
        self.priorities = checks.one_each(priorities, 'priorities', len(self))
        positive = (self.priorities > 0) & (self.priorities <= 1e100)
        rule = 'priorities must be above 0 and at most 1e100'
        checks.require(positive, 'target', self.ids, rule, self.priorities)
        counts = self.priorities >= LEAST_PRIORITY_SHARE * self.priorities.sum()
        rule = f'priorities must be at least {LEAST_PRIORITY_SHARE:g} of their sum'
        checks.require(counts, 'target', self.ids, rule, self.priorities)
        checks.freeze_arrays(self)

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f'<{len(self)} targets>'


class Scene:
    """One moment at one site. A 2-D position lies at height 0.

    A pair is allowed for a target when both cameras see it, and the pair keeps the two limits.

    Args:
        cameras: `Cameras`, or just their positions.
        targets: `Targets`, or just their positions.
        min_baseline: The least distance between a pair's cameras.
        min_angle: How far a tracking angle stays from 0 and π.
        walls: Segments `((x1, y1), (x2, y2))` in plan view, of unlimited height.
        visible: A mask by target and camera that forbids further sight lines.
        penalties: By target and camera, at least 0 and in the objective's unit. A target's measure
            gets worse by the penalties of its two cameras.
        obstacles: `Walls` with a height, `Buildings`, an `OccupancyMap` or `Terrain`.
    """

    def __init__(
        self,
        cameras: Cameras | ArrayLike,
        targets: Targets | ArrayLike,
        *,
        min_baseline: float = 0.0,
        min_angle: float = 0.0,
        walls: ArrayLike = (),
        visible: ArrayLike | None = None,
        penalties: ArrayLike | None = None,
        obstacles: Iterable[Obstacle] = (),
    ) -> None:
        self.cameras = cameras if isinstance(cameras, Cameras) else Cameras(cameras)
        self.targets = targets if isinstance(targets, Targets) else Targets(targets)
        self.min_baseline = checks.number(min_baseline, 'min_baseline')
        self.min_angle = checks.number(min_angle, 'min_angle (radians)', high=np.pi / 2)
        self.walls = checks.segments(walls, 'walls')
        self.obstacles = checked_obstacles(obstacles)
        self.visible = None if visible is None else self._checked_mask(visible)
        self.penalties = None if penalties is None else self._checked_penalties(penalties)
        self.camera_points = in_3d(self.cameras.positions)
        self.target_points = in_3d(self.targets.positions)
        heights = np.concatenate([self.camera_points[:, 2], self.target_points[:, 2]])
        self.is_level = bool((heights == heights[:1]).all())
        # One row a coordinate, and no row for a constant height: the layout that hot loops want.
        axes = 2 if self.is_level else 3
        self.camera_axes = self.camera_points.T[:axes].copy()
        self.target_axes = self.target_points.T[:axes].copy()
        checks.freeze_arrays(self)

    def __repr__(self) -> str:
        return f'<Scene of {len(self.cameras)} cameras and {len(self.targets)} targets>'

    @property
    def camera_line(self) -> Line:
        return self.cameras.line

    def _checked_mask(self, visible: ArrayLike) -> Bools:
        is_mask = isinstance(visible, np.ndarray) and visible.dtype == bool
        mask = np.asarray(visible) if is_mask else checks.float_array(visible, 'visible')
        mask = self._for_each_sight_line(mask, 'visible')
        if not is_mask and not np.isin(mask, (0, 1)).all():
            raise ValueError('visible must hold only true and false')
        return mask.astype(bool)

    def _checked_penalties(self, value: ArrayLike) -> Floats:
        penalties = self._for_each_sight_line(checks.float_array(value, 'penalties'), 'penalties')
        if not (sane := (penalties >= 0) & (penalties <= _MAX_PENALTY)).all():
            target, camera = np.argwhere(~sane)[0].tolist()
            raise ValueError(
                f'penalties[{target}, {camera}] must be finite and from 0 to {_MAX_PENALTY:g}, '
                f'not {penalties[target, camera]}; `visible` forbids a sight line'
            )
        return penalties

    def _for_each_sight_line(self, array: np.ndarray, name: str) -> np.ndarray:
        shape = (len(self.targets), len(self.cameras))
        if array.shape != shape and (array.size or all(shape)):
            raise ValueError(
                f'{name} must have shape (targets, cameras) = {shape}, not {array.shape}'
            )
        return array.reshape(shape)


def checked_obstacles(value: Iterable[Obstacle]) -> tuple[Obstacle, ...]:
    obstacles = tuple(value) if isinstance(value, Iterable) else (value,)
    for index, obstacle in enumerate(obstacles):
        if not isinstance(obstacle, Obstacle):
            raise ValueError(
                f'obstacles[{index}] must be an Obstacle, such as Walls, Buildings, OccupancyMap '
                f'or Terrain, not {type(obstacle).__name__}'
            )
    return obstacles
