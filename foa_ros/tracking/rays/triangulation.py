"""Where rays meet: the least-squares point of a few, and the points that many agree on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.faults import BEHIND, PARALLEL, SKEW
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.state import kalman

GATE = 25.0  # squared Mahalanobis distance; a true ray exceeds it 4 times in a million
MAX_RAYS = 400  # that are matched with each other at once
LEAST_ANGLE = 0.05  # nearer to parallel, rays to different targets meet too easily
_HALF_VOTE = 10.0  # the misfit at which a ray counts half for a point
_MAX_WORK = 500_000  # meetings times rays


class NoFixError(ValueError):
    """The rays do not locate a point; the message is the name of the counter of that cause."""


@dataclass(frozen=True)
class Fix:
    position: Floats
    error: float  # RMS distance from the truth, if the target stood still
    distance: float  # from the cameras, on average


def triangulate(origins: Floats, directions: Floats, noise: Floats, min_angle: float) -> Fix:
    """Weighted least squares over two or more rays with unit directions."""
    widest_sine = np.sqrt(max(1 - np.abs(directions @ directions.T).min() ** 2, 0.0))
    if widest_sine < max(np.sin(min_angle), 1e-6):
        raise NoFixError(PARALLEL)
    across = np.eye(3) - directions[:, :, None] * directions[:, None]
    offsets, weights = origins - origins[0], np.ones(len(origins))
    # How far a ray is off depends on the distance, which the first pass finds.
    for _ in range(2):
        information = np.einsum('k,kij->ij', weights, across)
        point = np.linalg.lstsq(
            information, np.einsum('k,kij,kj->i', weights, across, offsets), None
        )[0]
        distances = np.einsum('ki,ki->k', point - offsets, directions)
        if distances.min() <= 1e-6 * np.abs(distances).max() + 1e-9:
            raise NoFixError(BEHIND)
        weights = (noise * distances) ** -2.0
    strengths = np.linalg.eigvalsh(np.einsum('k,kij->ij', weights, across))
    if strengths[0] <= 0:
        raise NoFixError(PARALLEL)
    return Fix(origins[0] + point, float(np.sqrt((1 / strengths).sum())), float(distances.mean()))


class Bundle:
    """Rays as arrays. `speed` is the σ of a velocity, which blurs rays of unequal times."""

    def __init__(self, rays: Sequence[Ray], settings: TriangulatorSettings) -> None:
        self.rays, self.settings, self.speed = rays, settings, settings.max_speed / 3
        self.min_angle = max(settings.min_angle, 0.0 if rays[0].label else LEAST_ANGLE)
        self.origins = np.array([ray.origin for ray in rays])
        self.directions = np.array([ray.direction for ray in rays])
        self.noise, self.times = np.array([(ray.noise, ray.time) for ray in rays]).T
        self.cameras = np.unique([ray.camera for ray in rays], return_inverse=True)[1]

    def meetings(self) -> tuple[Ints, Floats, Floats]:
        """The pairs of rays that meet, best first, with their points and their misfits.

        The misfit assumes a slow target, so that it tells rival pairs apart. Where none meet, the
        NoFixError names the cause.
        """
        a, b = np.triu_indices(len(self.rays), 1)
        gaps = np.abs(self.times[a] - self.times[b])
        cosines = np.einsum('ij,ij->i', self.directions[a], self.directions[b])
        sines2 = 1 - cosines**2
        kept = (self.cameras[a] != self.cameras[b]) & (gaps <= self.settings.window + 1e-6)
        if not (kept := kept & (sines2 >= max(np.sin(self.min_angle), 1e-6) ** 2)).any():
            raise NoFixError(PARALLEL)
        a, b, gaps, cosines, sines2 = a[kept], b[kept], gaps[kept], cosines[kept], sines2[kept]
        between = self.origins[b] - self.origins[a]
        along_a, along_b = (np.einsum('ij,ij->i', between, self.directions[k]) for k in (a, b))
        far_a = (along_a - cosines * along_b) / sines2
        far_b = (cosines * along_a - along_b) / sines2
        if not (kept := np.minimum(far_a, far_b) > 1e-6).any():
            raise NoFixError(BEHIND)
        on_a = self.origins[a] + far_a[:, None] * self.directions[a]
        on_b = self.origins[b] + far_b[:, None] * self.directions[b]
        squares = ((on_a - on_b) ** 2).sum(axis=1)
        variances = (self.noise[a] * far_a) ** 2 + (self.noise[b] * far_b) ** 2 + 1e-18
        if not (
            kept := kept & (squares <= GATE * (variances + (self.speed * gaps / 2) ** 2))
        ).any():
            raise NoFixError(SKEW)
        misfits = squares / (variances + (self.speed * gaps / 20) ** 2)
        order = np.flatnonzero(kept)[
            np.argsort(misfits[kept], kind='stable')[: _MAX_WORK // len(self.rays)]
        ]
        return np.column_stack([a, b])[order], ((on_a + on_b) / 2)[order], misfits[order]

    def support(self, pairs: Ints, points: Floats) -> tuple[Bools, Floats]:
        """Which rays pass each pair's point, at most one of each camera; and all their misfits."""
        offsets = points[:, None] - self.origins
        distances = np.einsum('pri,ri->pr', offsets, self.directions)
        squares = np.einsum('pri,pri->pr', offsets, offsets) - distances**2
        rows = np.arange(len(pairs))[:, None]
        # The point's own error adds to each ray's, and grows as the pair nears parallel.
        cosines = np.einsum('pi,pi->p', *self.directions[pairs.T])
        own = ((self.noise[pairs] * distances[rows, pairs]) ** 2).sum(axis=1) / (1 - cosines**2) / 2
        gaps = np.abs(self.times - self.times[pairs][..., None]).max(axis=1)
        variances = (self.noise * distances) ** 2 + own[:, None] + (self.speed * gaps) ** 2 + 1e-18
        misfits = np.where(distances > 0, squares / variances, np.inf)
        ranks = misfits.copy()
        ranks[rows, pairs] = -1.0
        passes = np.zeros(misfits.shape, dtype=bool)
        for camera in range(self.cameras.max() + 1):
            own_rays = np.flatnonzero(self.cameras == camera)
            best = own_rays[ranks[:, own_rays].argmin(axis=1)]
            passes[rows[:, 0], best] = ranks[rows[:, 0], best] <= GATE
        return passes, misfits

    def misfits_at_best(self, passes: Bools, points: Floats) -> Floats:
        """Of all rays, once each point has moved to where its passing rays meet best."""
        origins, points = self.origins - self.origins[0], points - self.origins[0]
        distances = points @ self.directions.T - (origins * self.directions).sum(axis=1)
        middles = (passes @ (self.times - self.times[0])) / passes.sum(axis=1) + self.times[0]
        blurs = self.speed * (self.times - middles[:, None])
        variances = (self.noise * distances) ** 2 + blurs**2 + 1e-18
        across = np.eye(3) - self.directions[:, :, None] * self.directions[:, None]
        weights, anchors = passes / variances, np.einsum('rij,rj->ri', across, origins)
        information = (weights @ across.reshape(-1, 9)).reshape(-1, 3, 3)
        information += 1e-12 * weights.sum(axis=1)[:, None, None] * np.eye(3)
        best = np.linalg.solve(information, (weights @ anchors)[..., None])[..., 0]
        offsets = np.cross(best[:, None] - origins, self.directions)
        return np.asarray((offsets**2).sum(axis=2) / variances)

    def fix(self, members: Ints) -> Fix:
        rays = self.origins[members], self.directions[members], self.noise[members]
        return triangulate(*rays, self.min_angle)

    def first_state(
        self, members: Ints, fix: Fix, like: Floats | None = None
    ) -> tuple[Floats, float]:
        """A vague state where these rays meet, and its time: before the first of them."""
        spread = np.array([30 * fix.error + 10 * self.speed * np.ptp(self.times[members])])
        state = kalman.first_states(fix.position[None], spread, self.settings.max_speed, like=like)[
            0
        ]
        return state, float(self.times[members].min())

    def evidence(self, members: Ints, fix: Fix) -> float:
        """The log density of these rays, for a target in a cube as large as its distance."""
        offsets, ways = fix.position - self.origins[members], self.directions[members]
        squares, times = (offsets * ways).sum(axis=1) ** 2, self.times[members]
        variances = self.noise[members] ** 2 * squares + (self.speed * (times - times.mean())) ** 2
        misfits = ((offsets**2).sum(axis=1) - squares) / variances
        information = np.eye(3) * (1 / variances).sum() - ways.T / variances @ ways
        volume = -np.linalg.slogdet(information * fix.distance**2 / (2 * np.pi))[1] / 2
        return float(volume - (misfits / 2 + np.log(2 * np.pi * variances / squares)).sum())


class Consensus:
    """A greedy search for the points that most rays without labels agree on."""

    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle
        try:
            self.pairs, points, self._pair_misfits = bundle.meetings()
        except NoFixError:
            self.pairs, points = np.empty((0, 2), dtype=int), np.empty((0, 3))
            self._pair_misfits = np.empty(0)
        self._passes, _ = bundle.support(self.pairs, points)
        misfits = bundle.misfits_at_best(self._passes, points)
        # A ray counts as far as it fits, and little beside another that runs the same way.
        is_twin = np.triu(bundle.directions @ bundle.directions.T > np.cos(LEAST_ANGLE), 1)
        repeats = self._passes.astype(float) @ is_twin
        self._votes = self._passes / (1 + misfits / _HALF_VOTE) / (1 + 2 * repeats)
        self.free = np.ones(len(bundle.rays), dtype=bool)
        self._counts = self._passes.sum(axis=1)
        self._scores = self._votes.sum(axis=1) - 1e-4 * self._pair_misfits
        self._is_intact = np.ones(len(self.pairs), dtype=bool)

    def best_first(self, least: int = 2) -> Iterator[tuple[int, Ints]]:
        """Each pair whose point at least so many free rays pass, with those rays."""
        is_open = np.ones(len(self.pairs), dtype=bool)
        while (is_open := is_open & self._is_intact & (self._counts >= least)).any():
            best = int(np.where(is_open, self._scores, -np.inf).argmax())
            is_open[best] = False
            yield best, np.flatnonzero(self._passes[best] & self.free)

    def claim(self, members: Ints) -> Fix | None:
        """Use up these rays, if they locate a point."""
        try:
            fix = self.bundle.fix(members)
        except NoFixError:
            return None
        self.free[members] = False
        self._counts -= self._passes[:, members].sum(axis=1)
        self._scores -= self._votes[:, members].sum(axis=1)
        self._is_intact &= self.free[self.pairs].all(axis=1)
        return fix

    def has_rival(self, pair: int) -> bool:
        """Whether one of its rays meets another free ray about as well."""
        shares_one = (self.pairs[..., None] == self.pairs[pair]).sum(axis=(1, 2)) == 1
        is_as_good = self._pair_misfits <= 4 * self._pair_misfits[pair] + 4
        return bool((shares_one & self._is_intact & is_as_good).any())

    def is_flat(self, pair: int) -> bool:
        """Whether most rays of its two cameras meet, as in a plane."""
        cameras = np.sort(self.bundle.cameras[self.pairs], axis=1)
        meetings = (cameras == cameras[pair]).all(axis=1).sum()
        return bool(2 * meetings >= np.bincount(self.bundle.cameras)[cameras[pair]].prod())
