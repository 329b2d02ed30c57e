"""The model of a camera's errors, for the tracker and for `foa calibrate` alike.

An error is nine numbers, each of which is added to what is believed:

- `TURN`: a rotation vector about the axes of the base, as the site or the pose states it;
- `SHIFT`: metres along the site's axes;
- `LAG`: seconds that its stamps lack, and `DRIFT`, the seconds by which that grows in a second;
- `FOCAL`: the log of the factor on its focal length.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import chain
from typing import Any

import numpy as np

from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import rotation_matrices
from foa_ros.model.site import Mount

TURN, SHIFT, LAG, DRIFT, FOCAL, SIZE = slice(0, 3), slice(3, 6), 6, 7, 8, 9
POSE = slice(0, 6)

# σ of the clock and the lens of a doubted camera; and of those that the site has had measured.
_LAG, _DRIFT, _FOCAL = 0.02, 4e-4, 0.015
_MEASURED = 0.2


def doubts_of(mount: Mount, mount_error: float = 0.0) -> Floats:
    """The σ of each number. `mount_error` serves a camera that states none."""
    doubts = np.zeros(SIZE)
    doubts[TURN] = mount_error if mount.mount_error is None else mount.mount_error
    doubts[SHIFT] = mount.position_error
    return doubts + doubts_of_optics(mount) * doubts.any()


def doubts_of_optics(mount: Mount) -> Floats:
    """The σ of its clock and its lens, which are doubted whenever its pose is."""
    doubts = np.zeros(SIZE)
    doubts[[LAG, DRIFT]] = np.multiply((_LAG, _DRIFT), _MEASURED if mount.clock_drift else 1)
    doubts[FOCAL] = _FOCAL * (1 if mount.focal_scale == 1 else _MEASURED)
    return doubts


@dataclass(frozen=True)
class Bundle:
    """Rays as arrays, with the fields of `Ray` and of its `Stance`."""

    times: Floats
    origins: Floats
    directions: Floats
    stretches: Floats
    spins: Floats
    velocities: Floats
    axes: Floats
    bases: Floats  # (n, 3, 3)

    @classmethod
    def of(cls, rays: Sequence[Ray]) -> 'Bundle':
        numbers = chain.from_iterable(
            (r.time, *r.origin, *r.direction, *r.stretch, *s.spin, *s.velocity, *s.axis, *s.base)
            for r in rays
            for s in [r.stance]
        )
        rows = np.fromiter(numbers, float, 23 * len(rays)).reshape(-1, 23)
        vectors = (rows[:, start : start + 3] for start in range(1, 19, 3))
        return cls(rows[:, 0], *vectors, rotation_matrices(rows[:, 19:]))  # type: ignore[call-arg]

    def __getitem__(self, rows: Any) -> 'Bundle':
        return Bundle(*(getattr(self, item.name)[rows] for item in fields(self)))


def slopes(
    rays: Bundle, points: Floats, velocities: Floats, since: float | Floats
) -> tuple[Floats, Floats, Floats]:
    """By what angle each ray misses its target, and how that changes: all left and up of the ray.

    Args:
        rays: As they were cast.
        points: Where each one's target is at its time.
        velocities: Of those targets.
        since: The time at which a `DRIFT` adds nothing.

    Returns:
        The angles (n, 2), their derivatives by the point (n, 2, 3), and by the errors (n, 2, SIZE).
    """
    offsets = points - rays.origins
    distances = np.sqrt(np.einsum('ni,ni->n', offsets, offsets))[:, None] + 1e-12
    towards, across = offsets / distances, left_and_up(rays.directions)
    sines = np.einsum('nki,ni->nk', across, towards)
    by_point = (across - sines[..., None] * towards[:, None]) / distances[..., None]
    by_turn, by_error = _cross(across, towards[:, None]), np.empty((len(sines), 2, SIZE))
    by_error[..., TURN], by_error[..., SHIFT] = by_turn @ rays.bases, -by_point
    by_error[..., LAG] = np.einsum('nki,ni->nk', by_point, velocities - rays.velocities)
    by_error[..., LAG] += np.einsum('nki,ni->nk', by_turn, rays.spins)
    by_error[..., DRIFT] = by_error[..., LAG] * (rays.times - since)[:, None]
    by_error[..., FOCAL] = _by_focal(rays, across, sines) if rays.axes.any() else 0.0
    return sines, by_point, by_error


def slopes_with_ranges(
    rays: Bundle, ranges: Floats, points: Floats, velocities: Floats, since: float | Floats
) -> tuple[Floats, Floats, Floats]:
    """As `slopes`, with a third row for the log of each range. It is zero where that is."""
    count = len(points)
    misses, by_point, by_error = (np.zeros((count, 3, *more)) for more in [(), (3,), (SIZE,)])
    misses[:, :2], by_point[:, :2], by_error[:, :2] = slopes(rays, points, velocities, since)
    if len(rows := np.flatnonzero(ranges)):
        distances = np.linalg.norm(points[rows] - rays.origins[rows], axis=1) + 1e-12
        misses[rows, 2] = np.log(distances / ranges[rows])
        by_point[rows, 2] = rays.directions[rows] / distances[:, None]
        by_error[rows, 2, SHIFT], by_error[rows, 2, FOCAL] = -by_point[rows, 2], -1.0
    return misses, by_point, by_error


def _by_focal(rays: Bundle, across: Floats, sines: Floats) -> Floats:
    """At the target, not at the ray: a longer lens shrinks noise too, and must not gain by it."""
    outward = -np.einsum('nki,ni->nk', across, rays.stretches)
    sizes = np.hypot(*outward.T)[:, None] + 1e-9
    angles = np.arccos(np.clip(np.einsum('ni,ni->n', rays.directions, rays.axes), -1, 1))[:, None]
    shares = np.where(angles > 0.01, sizes / np.maximum(angles, 0.01), 1.0)
    # How the stretch grows across the radius, and along it, for a lens of third order.
    around, along = shares * np.cos(angles) / np.sinc(angles / np.pi), 3 * shares - 2
    radial = outward * (outward * sines).sum(axis=1, keepdims=True) / sizes**2
    slope = outward + around * sines + (along - around) * radial
    return np.asarray(slope * rays.axes.any(axis=1, keepdims=True))


def left_and_up(directions: Floats) -> Floats:
    """Two unit vectors across each direction, as (n, 2, 3). The first is level."""
    x, y, z = directions.T
    level = np.hypot(x, y)
    is_upright, level = level < 1e-9, np.maximum(level, math.ulp(1.0))
    cosine, sine = np.where(is_upright, 1.0, x / level), np.where(is_upright, 0.0, y / level)
    rows = [-sine, cosine, 0 * x, -z * cosine, -z * sine, level]
    return np.array(rows).T.reshape(-1, 2, 3)


def _cross(a: Floats, b: Floats) -> Floats:
    """Several times faster than NumPy's on few vectors."""
    ahead, behind = [1, 2, 0], [2, 0, 1]
    return np.asarray(a[..., ahead] * b[..., behind] - a[..., behind] * b[..., ahead])
