"""How tall one target is beside `target_size`, which is what makes a range of its box."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.errors import Bundle, slopes_with_ranges
from foa_ros.fleet.rays import Box, Ray
from foa_ros.model.arrays import Floats

SPREAD = 0.12  # σ of the log of a height: one who sits, at 70%, is within three of these
_KNOWN, _NO_RANGE = 0.05, 1e6  # the same, once it has been measured a few times; and of no box
PERIOD = 0.5  # seconds between measurements of a height, and within which their rays lie
_CORRELATED = 8.0  # measurements that share their errors
_WANDER = 0.004  # σ of its change in a second, while the posture stays
_ODD = 3.0  # σ, beyond which a box is not of the height that was learnt
_CHANGED, _CHANGE = 0.1, 0.2  # the chance of that, and the σ of such a change
_RANGES = 3.0  # the log of the ratio between the farthest and the nearest of clutter's ranges


class Stature(NamedTuple):
    """The log of the factor on `target_size`, with its variance when it was last measured."""

    mean: float = 0.0
    variance: float = SPREAD**2
    time: float = -math.inf

    @property
    def is_known(self) -> bool:
        return self.variance < _KNOWN**2

    @property
    def is_unusual(self) -> bool:
        return abs(self.mean) > 4 * SPREAD and self.is_known

    def doubt_at(self, time: float) -> float:
        """One camera cannot tell sitting down from walking away, so alone it knows no height."""
        return math.sqrt(self.variance) if time - self.time < 2 * PERIOD else SPREAD

    def range_of(self, box: Box, time: float) -> tuple[float, float]:
        """In metres, and the σ of its log."""
        sigma = math.hypot(self.doubt_at(time), box.noise, box.oddness)
        return box.range * math.exp(self.mean), sigma

    def judged(self, ray: Ray, distance: float, doubt: float) -> tuple[Ray, float]:
        """For a target that far away: the ray, and how much likelier its box is than clutter's.

        A box of another size has lost a part, as behind a desk. So its range says nothing, and its
        centre is off by half of that part. Only a target of known height can show as much.
        """
        if not (box := ray.ranged):
            return ray, 0.0
        found, sigma = self.range_of(box, ray.time)
        miss, sigma = math.log(found / distance), math.hypot(sigma, doubt / distance)
        usual, changed = (
            math.exp(-min((miss / own) ** 2, 400.0) / 2) / own
            for own in (sigma, math.hypot(sigma, _CHANGE))
        )
        odds = _RANGES * (usual + _CHANGED * changed) / math.sqrt(math.tau)
        is_partial = self.is_known and 0 < miss < 1
        if abs(miss) > _ODD * sigma:
            off = math.expm1(miss) / 2 * max(box.width, box.height) if is_partial else 0.0
            box = box._replace(wander=math.hypot(box.wander, off), oddness=abs(miss))
            ray = ray._replace(size=box, noise=math.hypot(ray.noise, off))
        return ray, math.log(odds + _CHANGED * is_partial)

    def measured(self, rays: Sequence[Ray], points: Floats, time: float) -> 'Stature':
        """By least squares over its place and its height. `points` are where it was at each ray."""
        ranges, noise = ranges_of(rays)
        found = ranges * math.exp(self.mean), points, 0 * points, time
        misses, by_point, _ = slopes_with_ranges(Bundle.of(rays), *found)
        heights, angles = misses[:, 2], np.array([ray.noise for ray in rays])
        doubts = _ODD * np.hypot(noise, angles)  # a box can lose a part, but gain none
        is_partial = heights + doubts / 2 < (heights - doubts).max()
        if is_partial.any() and not self.is_known:  # or they are of two targets
            return self
        noise = np.where(is_partial, _NO_RANGE, noise)
        rows = np.dstack([by_point, np.broadcast_to([0.0, 0.0, -1.0], misses.shape), misses])
        rows /= np.column_stack([angles, angles, noise])[..., None]
        normal = np.einsum('nki,nkj->ij', rows, rows)
        left = normal[3, 3:] - normal[3, :3] @ np.linalg.pinv(normal[:3, :3]) @ normal[:3, 3:]
        information = max(float(left[0]), 1e-9)
        change = -float(left[1]) / information
        if information < SPREAD**-2:  # its rays are too near to parallel
            return self
        variance = min(self.variance + _WANDER**2 * (time - self.time), SPREAD**2)
        if change**2 > _ODD**2 * (variance + 1 / information):  # a new posture
            return Stature(self.mean + change, _CORRELATED / information, time)
        gain = variance / (variance + _CORRELATED / information)
        return Stature(self.mean + gain * change, (1 - gain) * variance, time)


def ranges_of(rays: Sequence[Ray]) -> Floats:
    """Two rows: their boxes' ranges and the σ of those; 0 and a huge σ where there is none."""
    return np.array([box[3:5] if (box := ray.ranged) else (0.0, _NO_RANGE) for ray in rays]).T


def height_misfits(boxes: Floats, distances: Floats, doubts: Floats) -> tuple[Floats, Floats]:
    """Of the heights that pairs of boxes show where their rays meet: to each other, and the usual.

    `boxes` are `ranges_of` both sides, and `doubts` the variances of those places.
    """
    heights = np.log(distances / np.where(boxes[0] > 0, boxes[0], distances))
    variances = boxes[1] ** 2 + doubts / distances**2
    odd = (heights**2 / (variances + SPREAD**2)).mean(axis=0)
    return (heights[0] - heights[1]) ** 2 / variances.sum(axis=0), odd
