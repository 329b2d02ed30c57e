"""The noise of rays beside their cameras' errors, by how long it lasts.

A ray measures three things: the angles left and up, and the log of its range if its box gives one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.site import MOST_SWAY
from foa_ros.tracking.calibration.error_filter import ErrorFilter
from foa_ros.tracking.calibration.jitter import Jitter, slow_part
from foa_ros.tracking.state.kalman import sums
from foa_ros.tracking.state.track import Track

_NO_RANGE = 1e12  # as a variance
_OF_ROBOTS = np.radians([0.2, 0.5])  # σ of their sway, left and up, until it has shown
_GUESS, _KEPT = 4.0, 150.0  # residuals that a guess is worth, and that are remembered
_SHOWN = 0.3  # of what passes within seconds, the share of its variance that a path of 1 s leaves


class Budget(NamedTuple):
    """Variances of shape (n, 3)."""

    own: Floats  # all of it
    slow: Floats  # what may last for many rounds
    passing: Floats  # what comes and goes within seconds: sway, and the wander of a box
    ranges: Floats  # (n,): for the heights of their targets, or 0
    heights: Floats  # (n,): σ of the logs of those


class Noise:
    """Sway is learnt from the residuals of cameras that are in doubt, where the site states none."""

    def __init__(self, errors: ErrorFilter, fleet: Fleet) -> None:
        self._errors, self._fleet, self.jitter = errors, fleet, Jitter()
        # Left and up: residuals, their weights, their weighted squares, and what is jitter of those.
        self._moments: dict[int, Floats] = {}
        self._sways: dict[str, tuple[float, float]] = {}

    def renew(self) -> None:
        self._sways = {}

    def sway_of(self, camera: str) -> tuple[float, float]:
        """One σ, left and up. A chassis or a mast tilts, so sideways it may be less than stated."""
        if camera not in self._sways:
            (number,), stated = (
                self._errors.numbers_of([camera]),
                self._fleet.table.mount(camera).sway,
            )
            guess = (
                _OF_ROBOTS * self._errors.drifting[number].any() if stated is None else [stated] * 2
            )
            counts, weights, squares, white = self._moments.get(number, np.zeros((4, 2)))
            shown = slow_part(squares, white, counts) / (weights + 1e-300)
            found = np.sqrt((_GUESS * np.square(guess) + counts * shown) / (_GUESS + counts))
            left, up = np.minimum(found, MOST_SWAY).tolist()
            self._sways[camera] = (left, up) if stated is None else (min(left, stated), stated)
        return self._sways[camera]

    def note(self, rays: Sequence[Ray], freedom: Floats, squares: Floats, seconds: float) -> None:
        """Of runs: a ray of each, and how many residuals left and up have that sum of squares."""
        numbers = self._errors.numbers_of(ray.camera for ray in rays)
        white, wanders, sways = self._parts(rays)
        freedom = np.maximum(freedom, 1e-9) * self._errors.is_doubted[numbers, None]
        weights = 1 / (white + wanders + sways) ** 2
        shown = _SHOWN * min(seconds, 2.0)
        terms = [freedom, weights * freedom, weights * (squares / shown - wanders * freedom)]
        terms = np.hstack([*terms, weights * freedom * white / shown]) * (freedom[:, :1] > 0)
        cameras, rows = np.unique(numbers, return_inverse=True)
        for number, own in zip(cameras.tolist(), sums(terms, rows, len(cameras)), strict=True):
            if own.any():
                moments = own.reshape(4, 2)
                moments[1:] *= moments[0] / moments[1]  # so that each round counts by its residuals
                moments += self._moments.get(number, 0.0)
                self._moments[number] = moments * _KEPT / np.maximum(moments[0], _KEPT)

    def forget(self, numbers: Ints) -> None:
        for number in numbers.tolist():
            self._moments.pop(number, None)
        self.renew()

    def budget(self, rays: Sequence[Ray], tracks: Sequence[Track]) -> Budget:
        own, slow, passing = np.zeros((3, len(rays), 3))
        white, wanders, sways = self._parts(rays)
        own[:, :2], passing[:, :2] = white + wanders + sways, wanders + sways
        stated = np.array([self._fleet.noise_of(ray.camera) for ray in rays])
        numbers = self._errors.numbers_of(ray.camera for ray in rays)
        slow[:, :2], own[:, 2] = self.jitter.slow_variances(numbers, stated), _NO_RANGE
        ranges, heights = np.zeros((2, len(rays)))
        for row, (ray, track) in enumerate(zip(rays, tracks, strict=True)):
            if ray.size and ray.size.range:
                own[row, 2] = passing[row, 2] = ray.size.noise**2
                ranges[row] = ray.size.range * math.exp(track.stature.mean)
                heights[row] = math.sqrt(track.stature.variance_at(ray.time))
        return Budget(own, slow, passing, ranges, heights)

    def _parts(self, rays: Sequence[Ray]) -> tuple[Floats, Floats, Floats]:
        """Variances: the camera's own and its joints', its box's wander, and its sway."""
        rows = [(r.own_noise, r.size.wander if r.size else 0, *r.stance.sway) for r in rays]
        own, wanders, *sways = np.reshape(rows, (-1, 4)).T ** 2
        white = np.maximum(own - wanders - np.maximum(*sways), 1e-18)
        return white[:, None], wanders[:, None], np.column_stack(sways)
