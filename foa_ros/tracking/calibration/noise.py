"""The noise of rays beside their cameras' errors, by how long it lasts.

A ray measures three things: the angles left and up, and the log of its range if its box gives one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats
from foa_ros.tracking.calibration.error_filter import ErrorFilter
from foa_ros.tracking.calibration.jitter import Jitter
from foa_ros.tracking.calibration.sway import Sway, parts_of
from foa_ros.tracking.state.track import Track

_NO_RANGE = 1e12  # as a variance


class Budget(NamedTuple):
    """Variances of shape (n, 3)."""

    own: Floats  # all of it
    slow: Floats  # what may last for many rounds
    passing: Floats  # what comes and goes within seconds: sway, and the wander of a box
    ranges: Floats  # (n,): for the heights of their targets, or 0
    heights: Floats  # (n,): σ of the logs of those


class Noise:
    def __init__(self, errors: ErrorFilter, fleet: Fleet) -> None:
        self._errors, self._fleet, self.jitter, self.sway = errors, fleet, Jitter(), Sway(fleet)

    def budget(self, rays: Sequence[Ray], tracks: Sequence[Track]) -> Budget:
        own, slow, passing = np.zeros((3, len(rays), 3))
        white, wanders, sways = parts_of(rays)
        own[:, :2], passing[:, :2] = white + wanders + sways, wanders + sways
        stated = np.array([self._fleet.noise_of(ray.camera) for ray in rays])
        numbers = self._errors.numbers_of(ray.camera for ray in rays)
        slow[:, :2], own[:, 2] = self.jitter.slow_variances(numbers, stated), _NO_RANGE
        ranges, heights = np.zeros((2, len(rays)))
        for row, (ray, track) in enumerate(zip(rays, tracks, strict=True)):
            if box := ray.ranged:
                own[row, 2] = passing[row, 2] = box.noise**2 + box.oddness**2
                ranges[row] = track.stature.range_of(box, ray.time)[0]
                heights[row] = track.stature.doubt_at(track.newest.time)
        return Budget(own, slow, passing, ranges, heights)
