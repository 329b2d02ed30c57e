"""Where rays meet: a greedy search for the points that most cameras agree on."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.faults import BEHIND, PARALLEL, SKEW, TOO_NEAR
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.state.stature import height_misfits, ranges_of

GATE = 25.0  # squared Mahalanobis distance; a true ray exceeds it 4 times in a million
MAX_RAYS = 400  # that are matched with each other at once
_MAX_WORK = 500_000  # meetings times rays
_LEAST_ANGLE = 0.05  # nearer to parallel, rays to different targets meet too easily
_HALF_VOTE = 10.0  # the misfit at which a ray counts half for a point


class Fix(NamedTuple):
    position: Floats
    error: float  # RMS distance from the truth
    distance: float  # from the cameras, on average
    evidence: float  # log density of its rays, for a target in a cube as large as that distance
    time: float  # of the first of them


class Consensus:
    """Rays of unequal times are blurred by a target's motion. Where none meet, `cause` says why.

    `is_sure` takes rays without labels for one target's, which may meet at a smaller angle.
    """

    def __init__(
        self, rays: Sequence[Ray], settings: TriangulatorSettings, is_sure: bool = False
    ) -> None:
        self.rays, self._speed, self.free = rays, settings.max_speed / 3, np.ones(len(rays), bool)
        rows = np.array([(*ray.origin, *ray.direction, ray.noise, ray.time) for ray in rays])
        self._base, self._origins, self._ways = rows[0, :3], rows[:, :3] - rows[0, :3], rows[:, 3:6]
        self._noise, self._times = rows[:, 6], rows[:, 7] - rows[0, 7]
        self.cameras = np.unique([ray.camera for ray in rays], return_inverse=True)[1]
        angle = max(settings.min_angle, 1e-6 if rays[0].label or is_sure else _LEAST_ANGLE)
        self._points: Floats
        self.cause = self._find_meetings(math.sin(angle), settings.window)
        self.passes = self._support()
        self._points, self.misfits, _, _ = self._locate(self.passes, self._points)
        self._votes = self.passes / (1 + self.misfits / _HALF_VOTE)
        self._scores = self._votes.sum(axis=1) - 1e-4 * self._pair_misfits
        self._counts, self._is_intact = self.passes.sum(axis=1), np.ones(len(self.pairs), bool)

    def best_first(self, least: int = 2) -> Iterator[tuple[int, Ints]]:
        """Each pair whose point at least so many free rays pass, with those rays."""
        is_open = np.ones(len(self.pairs), dtype=bool)
        while (is_open := is_open & self._is_intact & (self._counts >= least)).any():
            best = int(np.where(is_open, self._scores, -np.inf).argmax())
            is_open[best] = False
            yield best, np.flatnonzero(self.passes[best] & self.free)

    def claim(self, pair: int, members: Ints) -> Fix:
        """Use up these rays, which pass that pair's point."""
        self.free[members] = False
        self._counts -= self.passes[:, members].sum(axis=1)
        self._scores -= self._votes[:, members].sum(axis=1)
        self._is_intact &= self.free[self.pairs].all(axis=1)
        chosen = np.bincount(members, minlength=len(self.rays))[None] > 0
        (point,), misfits, variances, (information,) = self._locate(chosen, self._points[[pair]])
        distances = np.linalg.norm(point - self._origins[members], axis=1) + 1e-9
        distance, strengths = float(distances.mean()), np.abs(np.linalg.eigvalsh(information))
        spreads = np.log(2 * np.pi * variances[chosen] / distances**2) + misfits[chosen] / 2
        evidence = -np.log(strengths * distance**2 / (2 * np.pi)).sum() / 2 - spreads.sum()
        time = min(self.rays[row].time for row in members.tolist())
        return Fix(self._base + point, (1 / strengths).sum() ** 0.5, distance, evidence, time)

    def has_rival(self, pair: int) -> bool:
        """Whether one of its rays meets another free ray about as well."""
        shares_one = (self.pairs[..., None] == self.pairs[pair]).sum(axis=(1, 2)) == 1
        is_as_good = self._pair_misfits <= 4 * self._pair_misfits[pair] + 4
        return bool((shares_one & self._is_intact & is_as_good).any())

    def _find_meetings(self, least_sine: float, window: float) -> str:
        """The pairs that meet, best first for a slow target, so that rivals are told apart."""
        a, b = np.nonzero(np.triu(self.cameras != self.cameras[:, None]))
        gaps, between = np.abs(self._times[a] - self._times[b]), self._origins[b] - self._origins[a]
        first, second = self._ways[a], self._ways[b]
        cosines, along_a, along_b = np.einsum(
            'kmi,kmi->km', [first, between, between], [second, first, second]
        )
        is_apart = (gaps <= window + 1e-6) & (1 - cosines**2 >= least_sine**2)
        sines = np.where(is_apart, 1 - cosines**2, 1.0)
        far = np.array([along_a - cosines * along_b, cosines * along_a - along_b]) / sines
        ends = (
            self._origins[a] + far[0, :, None] * first,
            self._origins[b] + far[1, :, None] * second,
        )
        squares, is_ahead = (
            ((ends[0] - ends[1]) ** 2).sum(axis=1),
            is_apart & (far > 1e-6).all(axis=0),
        )
        variances = ((self._noise[np.array([a, b])] * far) ** 2).sum(axis=0) + 1e-18
        kept = np.flatnonzero(
            is_ahead & (squares <= GATE * (variances + (self._speed * gaps / 2) ** 2))
        )
        nearest = np.array([ray.stance.min_range for ray in self.rays])[np.array([a, b])[:, kept]]
        is_far = (far[:, kept] + 3 * np.sqrt(variances / sines)[kept] >= nearest).all(axis=0)
        cause = TOO_NEAR if len(kept) else SKEW if is_ahead.any() else BEHIND
        kept, misfits = kept[is_far], squares / (variances + (self._speed * gaps / 20) ** 2)
        if any(ray.ranged for ray in self.rays):
            boxes = ranges_of(self.rays)[:, np.array([a, b])[:, kept]]
            unequal, odd = height_misfits(boxes, far[:, kept], (variances / sines)[kept])
            misfits[kept] += unequal + odd
            kept, cause = kept[unequal <= GATE], SKEW if len(kept) else cause
        kept = kept[np.argsort(misfits[kept], kind='stable')[: _MAX_WORK // len(self.rays)]]
        self.pairs, self._pair_misfits = np.column_stack([a, b])[kept], misfits[kept]
        # A point's own error grows as its pair nears parallel.
        self._points, self._doubts = (ends[0] + ends[1])[kept] / 2, (variances / sines)[kept] / 2
        return '' if len(kept) else cause if is_apart.any() else PARALLEL

    def _support(self) -> Bools:
        """Which rays pass each pair's point, at most one of each camera."""
        distances, squares = self._offsets(self._points)
        blurs = self._speed * np.abs(self._times - self._times[self.pairs][..., None]).max(axis=1)
        variances = (self._noise * distances) ** 2 + self._doubts[:, None] + blurs**2
        ranks, rows = np.where(distances > 0, squares / variances, np.inf), np.arange(len(squares))
        if any(ray.ranged for ray in self.rays):  # each box beside that of the pair's first ray
            first, boxes = self.pairs[:, :1], ranges_of(self.rays)
            sides = np.array(np.broadcast_arrays(first, np.arange(len(self.rays))))
            lengths = np.maximum(distances[rows[:, None], sides], 1e-9)
            ranks += height_misfits(boxes[:, sides], lengths, self._doubts[:, None])[0]
        ranks[rows[:, None], self.pairs], passes = -1.0, np.zeros(squares.shape, dtype=bool)
        for own in (
            np.flatnonzero(self.cameras == camera) for camera in set(self.cameras.tolist())
        ):
            best = own[ranks[:, own].argmin(axis=1)]
            passes[rows, best] = ranks[rows, best] <= GATE
        return passes

    def _locate(self, passes: Bools, near: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """By least squares: the points, all rays' misfits and variances there, and information."""
        blurs = self._speed * (self._times - (passes @ self._times / passes.sum(axis=1))[:, None])
        variances = (self._noise * self._offsets(near)[0]) ** 2 + blurs**2 + 1e-18
        across, weights = (
            np.eye(3) - self._ways[:, :, None] * self._ways[:, None],
            passes / variances,
        )
        information = (weights @ across.reshape(-1, 9)).reshape(-1, 3, 3)
        information += 1e-15 * weights.sum(axis=1)[:, None, None] * np.eye(3)
        anchors = weights @ np.einsum('rij,rj->ri', across, self._origins)
        points = np.linalg.solve(information, anchors[..., None])[..., 0]
        return points, self._offsets(points)[1] / variances, variances, information

    def _offsets(self, points: Floats) -> tuple[Floats, Floats]:
        """By point and ray: the distance along the ray, and the square of that from it."""
        distances = points @ self._ways.T - (self._origins * self._ways).sum(axis=1)
        squares = ((points[:, None] - self._origins) ** 2).sum(axis=2) - distances**2
        return distances, np.maximum(squares, 0.0)
