"""Lines, rotations and directions. Quaternions are x, y, z, w, as in ROS."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.model.arrays import Bools, Floats

IDENTITY = (0.0, 0.0, 0.0, 1.0)
# Points are "on a line" when none is further from it than this share of its length.
STRAIGHTNESS = 1e-6


def in_3d(points: Floats) -> Floats:
    if points.shape[1] == 3:
        return points
    return np.column_stack([points, np.zeros(len(points))])


def rounding_of(points: Floats) -> float:
    """A length that rounding alone can explain at the size of these coordinates."""
    return 16 * float(np.spacing(np.abs(points).max(initial=0.0)))


@dataclass(frozen=True)
class Line:
    """The best-fit line of some points, with each point's place along it and distance off it."""

    centre: Floats
    direction: Floats
    along: Floats
    off: Floats
    rounding: float

    @property
    def is_straight(self) -> bool:
        length = np.ptp(self.along) if len(self.along) else 0.0
        return bool(self.off.max(initial=0.0) <= STRAIGHTNESS * length + self.rounding)

    def locate(self, points: Floats) -> tuple[Floats, Floats]:
        """The place along the line and the distance from it, of any points."""
        return _along_and_off(points - self.centre, self.direction)


def _along_and_off(offsets: Floats, direction: Floats) -> tuple[Floats, Floats]:
    along = offsets @ direction
    across = offsets - along[:, None] * direction
    return along, np.sqrt(np.einsum('ij,ij->i', across, across))


def principal_axes(offsets: Floats) -> Floats:
    """Orthonormal rows, from the direction of the widest spread to that of the narrowest."""
    return np.asarray(np.linalg.eigh(offsets.T @ offsets)[1].T[::-1])


def fit_line(points: Floats) -> Line:
    # Averaging offsets from one of the points keeps full precision at UTM-sized coordinates.
    centre = points[0] + (points - points[0]).mean(axis=0) if len(points) else np.zeros(3)
    offsets = points - centre
    direction = principal_axes(offsets)[0]
    return Line(centre, direction, *_along_and_off(offsets, direction), rounding_of(points))


def rotation_matrices(quaternions: Floats) -> Floats:
    """Shape (n, 3, 3); each turns a vector of the rotated frame into the outer frame."""
    if len(quaternions) == 0:
        return np.empty((0, 3, 3))
    # SciPy's compiled code refuses read-only arrays.
    return np.asarray(Rotation.from_quat(np.array(quaternions)).as_matrix())


def into_frames(rotations: Floats, vectors: Floats) -> Floats:
    """Outer-frame vectors, as seen in the rotated frames."""
    return np.asarray(np.einsum('...ji,...j->...i', rotations, vectors))


def pan_tilt(vectors: Floats) -> tuple[Floats, Floats]:
    """The pan (counter-clockwise from +x) and tilt (up) that look along each vector."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def direction_of(pan: Floats, tilt: Floats) -> Floats:
    level = np.cos(tilt)
    return np.stack([level * np.cos(pan), level * np.sin(pan), np.sin(tilt)], axis=-1)


def quaternions_of(pan: Floats, tilt: Floats | float = 0.0) -> Floats:
    """The rotations, without roll, that turn +x to each pan and tilt."""
    cos_pan, sin_pan = np.cos(pan / 2), np.sin(pan / 2)
    cos_tilt, sin_tilt = np.cos(tilt / 2), np.sin(tilt / 2)
    parts = [sin_pan * sin_tilt, -cos_pan * sin_tilt, sin_pan * cos_tilt, cos_pan * cos_tilt]
    return np.stack(parts, axis=-1)


def axes_across(directions: Floats) -> Floats:
    """Two unit vectors across each of (3, n) directions, as (2, 3, n); x and y for a zero one."""
    x, y, z = directions
    sign = np.where(z < 0, -1.0, 1.0)
    scale = -1 / (sign + z)
    mixed = x * y * scale
    return np.array(
        [[1 + sign * x * x * scale, sign * mixed, -sign * x], [mixed, sign + y * y * scale, -y]]
    )


def wrapped(angles: Floats) -> Floats:
    """The same angles within [-π, π)."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def crosses_wall(starts: Floats, ends: Floats, wall: Floats) -> Bools:
    """Which sight lines pass through a wall, in plan view. Points broadcast, coordinates first.

    A line that starts or ends on the wall is clear, so a camera may be mounted on one. A line
    through the wall's tip is blocked, so nothing leaks through a corner.
    """
    (x1, y1), (x2, y2) = wall
    margin = rounding_of(wall) * np.hypot(x2 - x1, y2 - y1)

    def side_of_wall(points: Floats) -> Floats:
        area = (x2 - x1) * (points[1] - y1) - (y2 - y1) * (points[0] - x1)
        return np.asarray(np.sign(area) * (np.abs(area) > margin))

    dx, dy = ends[0] - starts[0], ends[1] - starts[1]
    first_tip = dx * (y1 - starts[1]) - dy * (x1 - starts[0])
    second_tip = dx * (y2 - starts[1]) - dy * (x2 - starts[0])
    return np.asarray(
        (side_of_wall(starts) * side_of_wall(ends) < 0) & (first_tip * second_tip <= 0)
    )
