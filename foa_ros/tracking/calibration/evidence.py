"""The rays and detections of one round, gathered by target and source."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import chain, compress
from typing import TypeVar

import numpy as np

from foa_ros.fleet.errors import SHIFT, TURN, Bundle
from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats
from foa_ros.tracking.calibration.error_filter import ErrorFilter
from foa_ros.tracking.calibration.noise import Budget, Noise
from foa_ros.tracking.calibration.pieces import SAMPLES, Runs
from foa_ros.tracking.state.track import Detection, Track

# Seconds. A round is short while errors drift, and lasts longer where frames are rare.
_SHORT_ROUND, _ROUND, _LONGEST_ROUND = 0.5, 1.0, 4.0
_ENOUGH = 3  # rays in a run, on average
_PLENTY = 64  # runs
_MEMORY = 10.0  # rounds for which slow noise lasts, so that each counts as that share of a sample
_PASSING = 2.0  # the same, of what comes and goes within seconds
_BENT = 2.0  # times the square of a second-order error
_LEAST_SLOW = 0.03  # share of a variance
T = TypeVar('T')


class Evidence:
    def __init__(self, now: float) -> None:
        self.since = now
        self._rays: dict[tuple[Track, str], list[Ray]] = {}
        self._strays: Counter[tuple[Track, str]] = Counter()
        self._points: dict[tuple[Track, str], list[Detection]] = {}

    def add(self, track: Track, rays: Sequence[Ray]) -> None:
        for ray in rays:
            self._rays.setdefault((track, ray.camera), []).append(ray)

    def add_stray(self, track: Track, ray: Ray) -> None:
        """It missed that track, as a crooked camera's would."""
        self.add(track, [ray.with_doubt(0.0)])
        self._strays[track, ray.camera] += 1

    def add_detection(self, track: Track, detection: Detection) -> None:
        self._points.setdefault((track, detection.source), []).append(detection)

    def is_complete(self, now: float, is_drifting: bool) -> bool:
        if now - self.since < (_SHORT_ROUND if is_drifting else _ROUND):
            return False
        is_enough = sum(map(len, self._rays.values())) >= _ENOUGH * len(self._rays)
        return is_enough or now - self.since >= _LONGEST_ROUND

    def leave_out(self, cameras: Collection[str]) -> None:
        self._rays = {key: own for key, own in self._rays.items() if key[1] not in cameras}

    def series(self, errors: ErrorFilter) -> Floats:
        """As `Jitter.note` takes them."""
        numbers = errors.numbers_of(camera for _, camera in self._rays).tolist()
        values = chain.from_iterable(
            (track.serial, number, ray.time, ray.noise, *ray.direction)
            for ((track, _), own), number in zip(self._rays.items(), numbers, strict=True)
            if track.is_confirmed
            for ray in own
        )
        return np.fromiter(values, float).reshape(-1, 7)

    def thin_out(self, urgent: Collection[str], rng: np.random.Generator) -> None:
        """Where there is plenty: the tracks of `urgent` cameras or with strays, and some others."""
        if len(self._rays) > _PLENTY:
            tracks = list(dict.fromkeys(track for track, _ in self._rays))
            kept = set(compress(tracks, rng.random(len(tracks)) < _PLENTY / len(self._rays)))
            kept |= {key[0] for key in self._rays if key[1] in urgent or self._strays[key] > 2}
            self._rays = {key: own for key, own in self._rays.items() if key[0] in kept}

    def runs(self, errors: ErrorFilter, noise: Noise) -> tuple[Runs, list[Track], list[Ray]] | None:
        """Of the confirmed tracks, with those, and the first ray of each camera's run.

        Detections count only beside a camera that is in doubt.
        """
        if not (keys := [key for key in self._rays if key[0].is_confirmed]):
            return None
        numbers = errors.numbers_of(camera for _, camera in keys)
        is_doubted = errors.is_doubted[numbers].tolist()
        open_to_cue = {key[0] for key, is_in in zip(keys, is_doubted, strict=True) if is_in}
        cued = [key for key in self._points if key[0] in open_to_cue]
        of_rays, of_points = [self._rays[key] for key in keys], [self._points[key] for key in cued]
        rays, points = _sampled(of_rays), _sampled(of_points)
        firsts, count = rays[::SAMPLES], len(keys)
        budget = noise.budget(rays, [track for track, _ in keys for _ in range(SAMPLES)])
        cues = np.reshape([(*d.row[:3], d.time, *d.own) for d in points], (-1, 6))
        of_cues = errors.numbers_of((source,) for _, source in cued)
        cues[:, :3] += np.repeat(errors.means[of_cues, SHIFT], SAMPLES, axis=0)
        own = np.vstack([budget.own, cues[:, [4, 4, 4]] ** 2]).reshape(-1, SAMPLES, 3) + 1e-18
        biases = np.maximum(cues[::SAMPLES, 5] ** 2, _LEAST_SLOW * own[count:, :, 0].min(axis=1))
        slow = np.vstack([_shared(budget), np.outer(_MEMORY * biases, np.ones(3))])
        # What the slopes leave out, while they are taken at a wrong place.
        turns = np.einsum('nii->n', errors.blocks[numbers, TURN, TURN]) / 3
        pairs = zip(keys, firsts, strict=True)
        offs = [
            t.doubt / (math.dist(t.newest.state[-1, 1:4], r.origin) + 1e-9) for (t, _), r in pairs
        ]
        slack, risks = np.reshape([(r.doubt, r.risk) for r in rays], (-1, SAMPLES, 2)).T
        slow[:count] += _BENT * (turns * (turns + np.square(offs)))[:, None]
        slow[:count] += (risks**2).mean(axis=0)[:, None]
        tracks = {track: row for row, track in enumerate(dict.fromkeys(key[0] for key in keys))}
        counts = np.array([*map(len, of_rays), *map(len, of_points)])
        runs = Runs(
            targets=np.array([tracks[track] for track, _ in keys + cued]),
            numbers=np.append(numbers, of_cues),
            counts=counts,
            rays=Bundle.of(rays),
            points=cues[:, :4],
            ranges=budget.ranges,
            noise=np.sqrt(own),
            slack=np.append(slack.max(axis=0), cues[::SAMPLES, 4] + 1e-9),
            offsets=np.sqrt(slow),
            is_stray=2 * np.array([self._strays[key] for key in keys + cued]) > counts,
        )
        return runs, list(tracks), firsts


def _shared(budget: Budget) -> Floats:
    """By run, the variances of what its rays have in common, as if no other round had it too."""
    own, slow, passing = (part.reshape(-1, SAMPLES, 3) for part in budget[:3])
    slow = np.maximum(slow[:, 0], _LEAST_SLOW * (own - passing).min(axis=1))
    slow[:, 2] = budget.heights.reshape(-1, SAMPLES).max(axis=1) ** 2
    return np.asarray(_MEMORY * slow + _PASSING * passing.mean(axis=1))


def _sampled(runs: Sequence[Sequence[T]]) -> list[T]:
    return [own[k * len(own) // SAMPLES] for own in runs for k in range(SAMPLES)]
