"""What a round of one target's rays says of their cameras, whatever path it took.

A piece of path is a cubic, which is fitted robustly and then eliminated. One source's measurements
of one piece are a run. They share an unknown offset, so a run cannot average away more than jitter.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from foa_ros.fleet.errors import SHIFT, SIZE, Bundle, slopes_with_ranges
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.tracking.state.kalman import DEFAULT_MAX_SPEED, sums

SAMPLES = 8  # of each run, evenly spread; a shorter one repeats some
_MOST_RUNS = 8  # in one piece; a target with more is fitted several times, which costs less
_MOTION = np.array([np.inf, 40.0, 10.0, 10.0])  # σ of a position and its derivatives
_PATH, _FACTORIALS = 12, np.array([1.0, 1.0, 2.0, 6.0])
_STEPS = 4
_CAUCHY, _OUTLIER = 3.0, 5.0  # times the noise
_UNEVEN = 0.05  # share of a run's offset by which that may change within it


@dataclass(frozen=True)
class Runs:
    """Arrays by run, with the runs of cameras first. Noise is in radians, or in metres."""

    targets: Ints
    numbers: Ints  # of the sources
    counts: Ints
    rays: Bundle  # SAMPLES for each run of a camera
    points: Floats  # the same for the others, with their times as a fourth column
    ranges: Floats  # of the rays, or 0
    noise: Floats  # (runs, SAMPLES, 3)
    slack: Floats  # by which the source's errors may keep it off its track
    offsets: Floats  # (runs, 3), σ of what its measurements share beside those errors
    is_stray: Bools  # most of it missed the track


@dataclass(frozen=True)
class Pieces:
    """Of p pieces with k runs each: the cost `misfits + 2 pulls·e + e·information·e` of errors."""

    numbers: Ints  # (p, k)
    information: Floats
    pulls: Floats
    misfits: Floats
    freedom: Floats

    def scaled(self, factors: Floats) -> 'Pieces':
        own = self.information * factors[:, None, None], self.pulls * factors[:, None]
        return Pieces(self.numbers, *own, self.misfits * factors, self.freedom)

    def beyond(self, covariances: Floats) -> 'Pieces':
        """What they say of further errors, while errors of that covariance are unknown."""
        growth = self.information @ covariances + np.eye(covariances.shape[1])
        left = np.linalg.solve(growth, np.concatenate([self.information, self.pulls[..., None]], 2))
        misfits = self.misfits - np.einsum('pi,pij,pj->p', self.pulls, covariances, left[..., -1])
        return Pieces(self.numbers, left[..., :-1], left[..., -1], misfits, self.freedom)


def pieces_of(
    runs: Runs, guesses: Floats, max_speed: float, now: float, rng: np.random.Generator
) -> Iterator[Pieces]:
    """`guesses` has each target's time, position and velocity. Pieces of one size come together."""
    fit = _Fit(runs, _split(runs.targets, rng), guesses, max_speed, now)
    for _ in range(_STEPS):
        fit.improve()
    yield from fit.eliminated()


def _split(targets: Ints, rng: np.random.Generator) -> Ints:
    """The piece of each run. Drawn anew each time, so that all cameras get compared."""
    order, counts = np.lexsort([rng.random(len(targets)), targets]), np.bincount(targets)
    ranks = np.empty(len(targets), int)
    ranks[order] = np.arange(len(targets)) - (np.cumsum(counts) - counts)[targets[order]]
    parts = ranks % -(-counts[targets] // _MOST_RUNS)
    return np.unique(targets * len(targets) + parts, return_inverse=True)[1]


class _Fit:
    """Rows have the shape (runs, SAMPLES, 3); the third row of a ray is its range, or zero."""

    def __init__(
        self, runs: Runs, pieces: Ints, guesses: Floats, max_speed: float, now: float
    ) -> None:
        self._runs, self._pieces, self._now, self._count = runs, pieces, now, pieces.max() + 1
        times = np.append(runs.rays.times, runs.points[:, 3]).reshape(-1, SAMPLES)
        middles = np.bincount(pieces, times.mean(axis=1)) / np.bincount(pieces)
        self._powers = (times - middles[pieces, None])[..., None] ** np.arange(4) / _FACTORIALS
        own = np.empty((self._count, 7))
        own[pieces] = guesses[runs.targets]
        self._paths = np.zeros((self._count, 4, 3))
        self._paths[:, 0] = own[:, 1:4] + (middles - own[:, 0])[:, None] * own[:, 4:]
        self._paths[:, 1] = own[:, 4:]
        self._prior = np.repeat((_MOTION * max_speed / DEFAULT_MAX_SPEED) ** -2.0, 3)
        self._shares = np.minimum(runs.counts, SAMPLES)[:, None] / SAMPLES
        self._loose = np.hypot(runs.offsets, np.where(runs.is_stray, 1.0, runs.slack)[:, None])

    def improve(self) -> None:
        """One step of Gauss-Newton, with a Cauchy loss whose scale shrinks with the residuals."""
        rows, offs = self._rows(False)
        sums_of_runs = self._squared(rows, 1 / (1 + (offs / _CAUCHY) ** 2), self._loose)
        normal, pulls = self._normal(sums_of_runs)
        self._paths -= np.linalg.solve(normal, pulls[..., None]).reshape(-1, 4, 3)

    def eliminated(self) -> Iterator[Pieces]:
        runs, (rows, offs) = self._runs, self._rows(True)
        is_kept = offs < _OUTLIER
        # A run that missed its track counts only if it keeps a steady distance.
        is_sound = (2 * is_kept.sum(axis=1) > SAMPLES) & ~(runs.is_stray & (runs.counts < 3))
        is_kept &= is_sound[:, None]
        squares = self._squared(rows, is_kept * 1.0, runs.offsets)
        normal, pulls = self._normal(squares)
        measured = (is_kept * self._shares * rows[..., :3].any(axis=3).sum(axis=2)).sum(axis=1)
        freedom = np.maximum(np.bincount(self._pieces, measured) - _PATH / 2, 3.0)
        misfits = np.bincount(self._pieces, squares[:, -1, -1])
        misfits += self._paths.reshape(-1, _PATH) ** 2 @ self._prior
        sound = np.flatnonzero(is_sound)
        sound = sound[np.argsort(self._pieces[sound], kind='stable')]
        sizes = np.bincount(self._pieces[sound], minlength=1)[self._pieces[sound]]
        for size in sorted(set(sizes.tolist()) - {1}):
            members = sound[sizes == size].reshape(-1, size)
            pieces, own, width = self._pieces[members[:, 0]], squares[members], size * SIZE
            coupling = own[:, :, :_PATH, _PATH:-1].transpose(0, 2, 1, 3).reshape(-1, _PATH, width)
            coupling = np.concatenate([coupling, pulls[pieces, :, None]], axis=2)
            left = -coupling.transpose(0, 2, 1) @ np.linalg.solve(normal[pieces], coupling)
            for run, start in enumerate(range(0, width, SIZE)):
                span = slice(start, start + SIZE)
                left[:, span, span] += own[:, run, _PATH:-1, _PATH:-1]
                left[:, span, -1] += own[:, run, _PATH:-1, -1]
            costs = left[:, :-1, :-1], left[:, :-1, -1], misfits[pieces] + left[:, -1, -1]
            yield Pieces(runs.numbers[members], *costs, freedom[pieces])

    def _rows(self, with_errors: bool) -> tuple[Floats, Floats]:
        """Slopes by the path and the errors, and residuals; and how far each is off its run."""
        runs, paths, count = self._runs, self._paths[self._pieces], len(self._runs.rays.times)
        points = (self._powers @ paths).reshape(-1, 3)
        velocities = (self._powers[..., :3] @ paths[:, 1:]).reshape(-1, 3)
        motion = points[:count], velocities[:count], self._now
        misses, by_point, by_error = slopes_with_ranges(runs.rays, runs.ranges, *motion)
        rows: Floats = np.zeros((len(points), 3, _PATH + SIZE * with_errors + 1))
        rows[:count, :, :3], rows[count:, :, :3] = by_point, np.eye(3)
        rows[:count, :, -1], rows[count:, :, -1] = misses, points[count:] - runs.points[:, :3]
        if with_errors:
            errors = rows[..., _PATH:-1]
            errors[:count], errors[count:, :, SHIFT] = by_error, -np.eye(3)
        rows = rows.reshape(-1, SAMPLES, *rows.shape[1:])
        for power in range(1, 4):
            rows[..., 3 * power : 3 * power + 3] = (
                rows[..., :3] * self._powers[..., power, None, None]
            )
        middles = np.median(rows[..., -1], axis=1, keepdims=True)
        finest = runs.noise.min(axis=2)
        scales = finest[..., None] / runs.noise  # to the units of each sample's most precise row
        offs = np.linalg.norm((rows[..., -1] - middles) * scales, axis=2)
        # The errors of a camera change within a run too, but by less than they are.
        most = np.hypot(
            _UNEVEN * np.linalg.norm(middles * scales[:, :1], axis=2), runs.slack[:, None]
        )
        uneven = np.minimum(np.median(offs, axis=1, keepdims=True), most if with_errors else np.inf)
        offs /= np.maximum(finest, uneven)
        return rows, offs

    def _squared(self, rows: Floats, weights: Floats, offsets: Floats) -> Floats:
        """Of each run, the weighted products of its columns, less what its offset explains."""
        weights = ((weights * self._shares)[..., None] / self._runs.noise**2)[..., None]
        totals = weights.sum(axis=1, keepdims=True) + 1e-300
        means = (weights * rows).sum(axis=1, keepdims=True) / totals
        kept = 1 / np.sqrt(1 + totals * offsets[:, None, :, None] ** 2)
        white = (np.sqrt(weights) * (rows - (1 - kept) * means)).reshape(
            len(rows), -1, rows.shape[3]
        )
        return np.asarray(white.transpose(0, 2, 1) @ white)

    def _normal(self, squares: Floats) -> tuple[Floats, Floats]:
        own = np.concatenate([squares[:, :_PATH, :_PATH], squares[:, :_PATH, -1:]], axis=2)
        total = sums(own.reshape(len(own), -1), self._pieces, self._count).reshape(-1, _PATH, 13)
        floors = 1e-12 * np.einsum('pii->p', total[..., :-1])[:, None] + 1e-12
        normal = total[..., :-1] + np.eye(_PATH) * (self._prior + floors)[:, None]
        return normal, total[..., -1] + self._prior * self._paths.reshape(-1, _PATH)
