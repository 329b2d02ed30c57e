"""Tell targets from clutter within one camera, which needs no mount: a target's rays form a trail.

While a camera is in doubt, its gates are so wide that clutter fits as well as a target does. This
is a small probability hypothesis density filter on its directions.
"""

import numpy as np

from foa_ros.fleet.rays import Frame
from foa_ros.model.arrays import Floats
from foa_ros.model.site import USUAL_VIEW

# Trails say little with more seconds between frames, or in a view of fewer times the noise.
_LONGEST_GAP, _NARROWEST = 0.25, 60.0
_CLUTTERED, _FRAMES_KEPT = 0.22, 10  # false rays in a frame, from which they are left out
_BIRTHS = np.array([(0.1, 0.04), (0.8, 0.01)])  # σ of a new trail's rad/s, and how many in a frame
_FOUND, _LEAST_WEIGHT, _SWERVE = 0.7, 2e-3, 0.1  # the last in rad/s², for a slow trail


class Trails:
    def __init__(self) -> None:
        self._rows: Floats = np.zeros((0, 9))  # time, direction, rate, its σ, and weight
        self._time, self._clutter = -np.inf, 0.0

    def sifted(self, frame: Frame, is_untried: bool) -> Frame:
        """Without the rays that continue nothing, if it has many and is in doubt or untried."""
        gap, self._time, rays = frame.time - self._time, frame.time, frame.rays
        is_in_doubt = rays and (is_untried or rays[0].is_vague)
        width = frame.view.width if frame.view else USUAL_VIEW
        can_tell = rays and gap <= _LONGEST_GAP and width > _NARROWEST * rays[0].own_noise
        if not (is_in_doubt and can_tell) or rays[0].label:
            self._clutter *= 1 - 1 / _FRAMES_KEPT
            return frame
        self._rows = self._rows[np.abs(frame.time - self._rows[:, 0] - 0.5) < 0.499]
        chances = self._follow(frame, width**2 / 2)
        self._clutter += ((1 - chances).sum() - self._clutter) / _FRAMES_KEPT
        kept = [ray for ray, chance in zip(rays, chances, strict=True) if chance > 0.5]
        return frame._replace(rays=kept) if self._clutter > _CLUTTERED else frame

    def _follow(self, frame: Frame, field: float) -> Floats:
        """The chance that each ray is a target's. `field` is the view in steradians."""
        ways, noise = np.array([ray.direction for ray in frame.rays]), frame.rays[0].own_noise
        rows = self._rows
        ages, rates = frame.time - rows[:, 0], np.linalg.norm(rows[:, 4:7], axis=1)
        swerves = (_SWERVE + rates * (1 + rates)) * ages**2
        variances = 2 * noise**2 + (rows[:, 7] * ages) ** 2 + swerves**2
        squares = ((ways[:, None] - rows[:, 1:4] - rows[:, 4:7] * ages[:, None]) ** 2).sum(axis=2)
        odds = np.exp(-np.minimum(squares / variances, 200) / 2) / (2 * np.pi * variances)
        odds *= _FOUND * rows[:, 8] * field
        totals = odds.sum(axis=1) + _BIRTHS[:, 1].sum() + max(self._clutter, 0.01)
        odds /= totals[:, None]
        own, parents = np.nonzero(odds > _LEAST_WEIGHT)
        gaps = ages[parents]
        found = (ways[own] - rows[parents, 1:4]) / gaps[:, None], 2 * noise / gaps
        new = [(ways[own], *found, odds[own, parents])]
        new += [(ways, 0 * ways, 0 * totals + rate, count / totals) for rate, count in _BIRTHS]
        rows[:, 8] *= 1 - _FOUND
        rows = np.vstack([rows, *(np.column_stack([0 * o[2] + frame.time, *o]) for o in new)])
        best = np.argsort(-rows[:, 8], kind='stable')[: 8 * len(ways) + 8]
        self._rows = rows[best[rows[best, 8] > _LEAST_WEIGHT]]
        return np.asarray(1 - max(self._clutter, 0.01) / totals)
