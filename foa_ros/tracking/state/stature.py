"""How tall one target is beside `target_size`, which is what makes a range of its box."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.errors import left_and_up
from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats

SPREAD = 0.1  # σ of the log of a height: one who sits is within three of these
_LASTING = 20.0  # seconds for which a height holds while nothing measures it
_ODD = 3.0  # σ, beyond which a box is not of the height that was learnt
_CHANGED, _CHANGE = 0.03, 0.2  # the chance of that, and the σ of such a change
_RANGES = 3.0  # the log of the ratio between the farthest and the nearest of clutter's ranges
_CORRELATED = 8.0  # measurements of a height that share their errors


class Stature(NamedTuple):
    """The log of the factor on `target_size`, and its variance at that time."""

    mean: float = 0.0
    variance: float = SPREAD**2
    time: float = -math.inf

    def variance_at(self, time: float) -> float:
        kept = math.exp(-(min((time - self.time) / _LASTING, 30.0) ** 2))
        return kept * self.variance + (1 - kept) * SPREAD**2

    def range_of(self, ray: Ray) -> tuple[float, float]:
        """In metres, and the σ of its log."""
        assert ray.size
        sigma = math.sqrt(self.variance_at(ray.time) + ray.size.noise**2)
        return ray.size.range * math.exp(self.mean), sigma

    def odds(self, ray: Ray, distance: float, doubt: float) -> float:
        """The log of how much likelier its box is for a target that far away than for clutter."""
        found, sigma = self.range_of(ray)
        miss, sigma = math.log(found / distance), math.hypot(sigma, doubt / distance)
        usual, changed = (
            math.exp(-min((miss / own) ** 2, 400.0) / 2) / own
            for own in (sigma, math.hypot(sigma, _CHANGE))
        )
        return math.log(_RANGES * (usual + _CHANGED * changed) / math.sqrt(math.tau))

    def checked(self, ray: Ray, distance: float) -> tuple['Stature', float, float]:
        """With `range_of`. A box that no motion explains counts for less, and voids the height."""
        found, sigma = self.range_of(ray)
        if (odd := abs(math.log(found / distance)) / (_ODD * sigma)) <= 1:
            return self, found, sigma
        return self._replace(variance=SPREAD**2), found, max(sigma * odd, SPREAD)

    def measured(self, rays: Sequence[Ray], points: Floats) -> 'Stature':
        """By least squares over its place and its height. `points` are where it was at each ray."""
        origins, ways = (np.array(own) for own in zip(*(ray[3:5] for ray in rays), strict=True))
        distances = np.linalg.norm(offsets := points - origins, axis=1) + 1e-9
        boxes = np.array([ray.size[3:] if ray.has_range else (1.0, np.inf) for ray in rays])  # type: ignore[index]
        rows = np.zeros((len(rays), 3, 5))  # slopes by the place and the height, and the miss
        rows[:, :2, :3], rows[:, 2, :3] = left_and_up(ways), ways
        rows[..., :3] /= distances[:, None, None]
        rows[:, :2, 4] = np.einsum('nki,ni->nk', rows[:, :2, :3], offsets)
        rows[:, 2, 3:] = np.column_stack([-np.ones(len(rays)), np.log(distances / boxes[:, 0])])
        rows[:, 2, 4] -= self.mean
        rows[:, :2] /= np.array([ray.noise for ray in rays])[:, None, None]
        rows[:, 2] /= boxes[:, 1:]
        normal = np.einsum('nki,nkj->ij', rows, rows) / _CORRELATED
        left = normal[3, 3:] - normal[3, :3] @ np.linalg.pinv(normal[:3, :3]) @ normal[:3, 3:]
        information, pull, time = max(float(left[0]), 1e-9), float(left[1]), rays[0].time
        # One who has sat down is far from what was learnt, which is then no guide.
        surprise = (pull / information / _ODD) ** 2 - 1 / information / _CORRELATED
        variance = self.variance_at(time)
        variance = 1 / (1 / (_ODD**2 * surprise if surprise > variance else variance) + information)
        return Stature(self.mean - variance * pull, variance, time)


def place_of(ray: Ray) -> tuple[Floats, float]:
    """Where a target of the usual height would be, and how far off that may be."""
    distance, sigma = Stature().range_of(ray)
    return np.add(ray.origin, np.multiply(ray.direction, distance)), sigma * distance
