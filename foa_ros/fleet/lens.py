"""From pixels of a raw image to directions, with the lens models of sensor_msgs/CameraInfo."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from foa_ros.fleet.rays import Bounds
from foa_ros.model import checks
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import pan_tilt
from foa_ros.model.observations import Intrinsics
from foa_ros.model.site import Mount

# The most coefficients of each model, in OpenCV's order; fewer are filled with zeros.
_COEFFICIENTS = {'plumb_bob': 5, 'rational_polynomial': 12, 'equidistant': 4}
_NEWTON_STEPS, _CONVERGED, _NUDGE = 20, 1e-9, 1e-7
_STRETCH = 1e-4
_FROM_OPTICAL = np.array([[0.0, -1, 0], [0, 0, -1], [1, 0, 0]])  # right, down and ahead
_BORDER = 0.02  # of the image's size: a box that is clipped may end some pixels short of it


@dataclass(frozen=True)
class Lens:
    """A camera's calibration, as in sensor_msgs/CameraInfo or OpenCV.

    Attributes:
        size: The width and height of the image, in pixels.
        focal: The focal length in pixels: one number, or fx and fy.
        centre: The principal point; by default `(size - 1) / 2`.
        distortion: The coefficients of the model, in OpenCV's order.
        model: `plumb_bob`, `rational_polynomial` or `equidistant`.
    """

    size: tuple[int, int]
    focal: float | tuple[float, float]
    centre: tuple[float, float] | None = None
    distortion: tuple[float, ...] = ()
    model: str = 'plumb_bob'
    intrinsics: Intrinsics = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        width, height = map(round, checks.several(self.size, 'size', (2,), 1, 1e6))
        is_one = np.isscalar(self.focal)
        fx, fy = checks.several([self.focal] * 2 if is_one else self.focal, 'focal', (2,), 1, 1e9)
        middle = ((width - 1) / 2, (height - 1) / 2) if self.centre is None else self.centre
        cx, cy = centre = checks.several(middle, 'centre', (2,), -1e9, 1e9)
        most = _COEFFICIENTS[checks.choice(self.model, 'lens model', _COEFFICIENTS)]
        terms = tuple(checks.float_array(self.distortion, 'distortion').ravel().tolist())
        if any(terms[most:]) or not np.isfinite(terms).all():
            raise ValueError(f'distortion must be up to {most} finite numbers for {self.model}')
        size, matrix = (width, height), (fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0)
        checks.store(self, size=size, focal=fx if is_one else (fx, fy), centre=centre)
        checks.store(self, distortion=terms, intrinsics=Intrinsics(size, matrix, self.model, terms))


class Projection:
    """Raises a ValueError for a calibration that cannot be used.

    `scale` is a factor on the focal length, and `is_rectified` takes pixels of `image_rect`.
    """

    def __init__(
        self, intrinsics: Intrinsics, scale: float = 1.0, is_rectified: bool = False
    ) -> None:
        intrinsics, turn = _rectified(intrinsics) if is_rectified else (intrinsics, np.eye(3))
        fx, skew, cx, _, fy, cy = np.multiply(intrinsics.matrix[:6], [scale, scale, 1] * 2).tolist()
        terms = np.array(intrinsics.distortion, dtype=float)
        if not np.isfinite([*intrinsics.matrix, *terms]).all():
            raise ValueError('its camera_info is not finite')
        if not (fx > 0 and fy > 0):
            raise ValueError('its camera_info has no focal length: the camera is not calibrated')
        model = intrinsics.model or ('' if terms.any() else 'plumb_bob')
        if model not in _COEFFICIENTS:
            known = ', '.join(_COEFFICIENTS)
            raise ValueError(f'its lens model {model[:40]!r} is unknown; known are {known}')
        if terms[_COEFFICIENTS[model] :].any():
            raise ValueError(f'its lens model {model} has at most {_COEFFICIENTS[model]} terms')
        self._is_fisheye, self._terms = model == 'equidistant', np.append(terms, np.zeros(12))[:12]
        self._focal, self._centre, self._skew = complex(fx, fy), complex(cx, cy), skew
        self._binning = np.maximum(intrinsics.binning, 1)
        self._corner, region = np.array(intrinsics.region[:2]), intrinsics.region[2:]
        self.size = (np.array(region if all(region) else intrinsics.size) / self._binning).tolist()
        self.pixel = float(self._binning[0] / fx)  # radians
        self.view = 2 * math.atan(self.pixel * self.size[0] / 2)  # were it a pinhole
        self._to_plain: Floats | None = None
        if not (self._is_fisheye or terms.any()):
            (a, b), (u, v) = self._binning, self._corner - (cx, cy)
            by_v = -np.array([0.0, -skew / fy / fx, 1 / fy])
            by_u = -np.array([0.0, 1 / fx, 0.0])
            self._to_plain = np.array([a * by_u, b * by_v, [1, 0, 0] + u * by_u + v * by_v]) @ turn
        self._middle = ((cx, cy) - self._corner) / self._binning
        self.bounds = self._bounds(2 * cx, 2 * cy)

    def stretched(self, pixels: Floats, scale: float) -> Floats:
        """The `directions` at that factor on the focal length, and their slopes by its log."""
        offsets = (pixels - self._middle) / scale
        both = self.directions(self._middle + np.concatenate([offsets, offsets * (1 - _STRETCH)]))
        both = both.reshape(2, -1, 3)
        both[1] = (both[1] - both[0]) / _STRETCH
        return both

    def directions(self, pixels: Floats) -> Floats:
        """Unit vectors with +x along the axis and +z up; NaN where the model has no answer."""
        with np.errstate(all='ignore'):
            if self._to_plain is not None:  # a pinhole, several times faster
                ways = pixels @ self._to_plain[:2] + self._to_plain[2]
                return np.asarray(ways / np.hypot.reduce(ways, axis=1, keepdims=True))
            u, v = (pixels * self._binning + self._corner).T
            y = (v - self._centre.imag) / self._focal.imag
            seen = (u - self._centre.real - self._skew * y) / self._focal.real + 1j * y
            distort = self._fisheye if self._is_fisheye else self._brown_conrady
            ideal = _inverse(distort, seen) if self._terms.any() else seen
            if self._is_fisheye:  # its radius is the angle from the axis
                ahead, aside = np.cos(np.abs(ideal)), ideal * np.sinc(np.abs(ideal) / np.pi)
            else:
                ahead = 1 / np.hypot(1, np.abs(ideal))
                aside = ideal * ahead
        return np.column_stack([ahead, -aside.real, -aside.imag])

    def cuts(self, pixel: Sequence[float], box: Sequence[float] | None) -> tuple[bool, bool]:
        """Whether a box ends at the border or lies outside: across the image, and down it."""
        (u, v), (width, height) = pixel, self.size
        if not (width and height):
            return False, False
        aside = box[0] / 2 + _BORDER * width if box and box[0] > 0 else -1.0
        above = box[1] / 2 + _BORDER * height if box and box[1] > 0 else -1.0
        return u < aside or u + aside >= width, v < above or v + above >= height

    def _bounds(self, *centred: float) -> Bounds:
        """The angles between which a box is clear of the border, all along each edge."""
        size = self.size if all(self.size) else centred
        for reach in (0.5 - _BORDER, 0.35, 0.2, 0.0):  # a lens model may end before the corners
            shares = 0.5 + reach * np.array([-1.0, 0.0, 1.0])
            grid = np.stack(np.meshgrid(shares * size[0], shares * size[1]), axis=-1)
            pan, tilt = pan_tilt(self.directions(grid.reshape(9, 2)).reshape(3, 3, 3))
            if math.isfinite(pan.sum() + tilt.sum()):
                return pan[:, 2].max(), pan[:, 0].min(), tilt[2].max(), tilt[0].min()
        return 0.0, 0.0, 0.0, 0.0

    def _brown_conrady(self, point: np.ndarray) -> np.ndarray:
        k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4 = self._terms
        x, y, r2 = point.real, point.imag, np.abs(point) ** 2
        radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
        right = 2 * p1 * x * y + p2 * (r2 + 2 * x * x) + r2 * (s1 + r2 * s2)
        down = p1 * (r2 + 2 * y * y) + 2 * p2 * x * y + r2 * (s3 + r2 * s4)
        return np.asarray(point * radial + right + 1j * down)

    def _fisheye(self, point: np.ndarray) -> np.ndarray:
        (k1, k2, k3, k4), r2 = self._terms[:4], np.abs(point) ** 2
        return np.asarray(point * (1 + r2 * (k1 + r2 * (k2 + r2 * (k3 + r2 * k4)))))


def projection_of(lens: Intrinsics, mount: Mount, scale: float = 1.0) -> Projection:
    """The same object for the same lens, whatever its stamp."""
    own = lens.size, lens.matrix, lens.model, lens.distortion, lens.binning, lens.region, 0
    scale *= mount.focal_scale
    return _projection(scale, mount.rectified, *own, lens.rectification, lens.projection)


@lru_cache(maxsize=1024)
def _projection(scale: float, is_rectified: bool, *calibration: Any) -> Projection:
    return Projection(Intrinsics(*calibration), scale, is_rectified)


def _rectified(raw: Intrinsics) -> tuple[Intrinsics, Floats]:
    """The pinhole of `image_rect`, and the axes of its frame in that of the raw image."""
    matrix = np.reshape(raw.projection, (3, 4))[:, :3] if raw.projection else np.array(raw.matrix)
    turn = np.reshape(raw.rectification, (3, 3)) if any(raw.rectification) else np.eye(3)
    if any(raw.matrix) and not matrix.any():
        raise ValueError('it is `rectified`, and its camera_info has no projection matrix')
    if not np.abs(turn @ turn.T - np.eye(3)).max() < 1e-3:
        raise ValueError("its camera_info's rectification matrix is not a rotation")
    pinhole = replace(raw, matrix=tuple(matrix.ravel().tolist()), model='plumb_bob', distortion=())
    return pinhole, _FROM_OPTICAL.T @ turn @ _FROM_OPTICAL


def _inverse(distort: Callable[[np.ndarray], np.ndarray], seen: np.ndarray) -> np.ndarray:
    """Newton's method on points of the image plane, which are written as complex numbers."""
    point = seen.copy()
    for _ in range(_NEWTON_STEPS):
        here = distort(point)
        miss = seen - here
        by_x, by_y = ((distort(point + nudge) - here) / _NUDGE for nudge in (_NUDGE, _NUDGE * 1j))
        determinant = (by_x.conj() * by_y).imag
        if not (np.abs(miss) > _CONVERGED).any():
            break
        point += ((miss.conj() * by_y).imag + 1j * (by_x.conj() * miss).imag) / determinant
    # Far out a polynomial folds back, and has false solutions.
    is_true = (np.abs(miss) <= _CONVERGED) & (determinant > 0) & ((point.conj() * seen).real >= 0)
    return np.where(is_true, point, complex(np.nan, np.nan))
