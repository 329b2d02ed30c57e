"""What each camera's detector finds and invents, learnt while it runs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from foa_ros.fleet.rays import Frame
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.geometry import pan_tilt
from foa_ros.model.site import USUAL_VIEW
from foa_ros.tracking.state.kalman import sums

# A range counts by the metres across a pixel there, so that lenses compare.
_BINS, _BINS_AN_OCTAVE, _FINEST = 96, 4, 2.0**-14
_FIRST_CHANCE, _GUESS = 0.7, 3.0  # and the looks that a guess is worth
_LEAST_CHANCE, _MOST_CHANCE = 0.1, 0.95
_FADING = 0.2  # by which a chance of detection may fall from one bin to the next
_LOOKS_KEPT, _FRAMES_KEPT = 200, 20
_LEAST_CLUTTER = 0.02  # detections in a frame
# Times the noise. In a narrower field a target is no likelier than clutter, and counts as such.
_LEAST_FIELD = 20.0
_LATELY, _RAYS_KEPT = 2.0, 15.0  # seconds, or so many rays: a head that turns smears them
_GRADES = 5  # of a detector's scores
_FIELDS: Any = [
    *((name, float, _BINS) for name in ('hits', 'looks', 'pending')),
    *((name, float) for name in ('frames', 'clutter', 'time', 'chances', 'finds')),
    ('moments', float, 5),  # of its rays lately: 1, the pan's cosine and sine, the tilt, its square
    ('grades', float, (2, _GRADES)),  # of clutter, and of targets
]


def bins_of(pixels: Floats, distances: Floats) -> Ints:
    octaves = np.log2(np.maximum(pixels * distances, _FINEST) / _FINEST)
    return np.minimum(octaves * _BINS_AN_OCTAVE, _BINS - 1).astype(int)


class Detectors:
    """A camera's misses are `pending` until it finds something, so going blind teaches nothing."""

    def __init__(self) -> None:
        self.slots: dict[str, int] = {}
        self._rows = np.zeros(0, _FIELDS)
        self._usual = np.full(_BINS, _FIRST_CHANCE)
        self.shown = np.zeros(_BINS)  # the chance that the fleet has shown, by range

    def slots_of(self, cameras: Sequence[str]) -> Ints:
        slots = [self.slots.setdefault(camera, len(self.slots)) for camera in cameras]
        if (more := len(self.slots) - len(self._rows)) > 0:
            self._rows = np.append(self._rows, np.zeros(more, _FIELDS))
        return np.array(slots, dtype=int)

    def chances(self, slots: Ints, bins: Ints) -> Floats:
        """Of detection, for a target in plain view."""
        hits, looks, pending = (self._rows[k][slots, bins] for k in ('hits', 'looks', 'pending'))
        chances = (hits + _GUESS * self._usual[bins]) / (looks + pending + _GUESS)
        return np.minimum(np.maximum(chances, _LEAST_CHANCE), _MOST_CHANCE)

    def note_looks(self, slots: Ints, bins: Ints, weights: Floats, found: Bools) -> None:
        rows, finders = self._rows, slots[found]
        np.add.at(rows['pending'], (slots, bins), weights)
        np.add.at(rows['hits'], (finders, bins[found]), weights[found])
        rows['looks'][finders] += rows['pending'][finders]
        rows['pending'][finders] = 0.0
        rows['chances'] += np.bincount(slots, weights, len(rows))
        rows['finds'] += np.bincount(finders, weights[found], len(rows))

    def pardon(self, slot: int) -> None:
        """Its misses were those of a fault that has passed, so it starts afresh."""
        self._rows['hits'][slot] = self._rows['looks'][slot] = 0.0

    def blame(self) -> Floats:
        """By slot, the log of the odds that a camera which is well would have found something.

        It goes by what that camera, or else the fleet, has shown it can find at those ranges.
        """
        hits, looks, pending = (self._rows[k] for k in ('hits', 'looks', 'pending'))
        scale = _LOOKS_KEPT / np.maximum(looks, _LOOKS_KEPT)
        hits *= scale
        looks *= scale
        scale = _FRAMES_KEPT / np.maximum(self._rows['chances'], _FRAMES_KEPT)
        self._rows['chances'] *= scale
        self._rows['finds'] *= scale
        found, tried = hits.sum(axis=0), looks.sum(axis=0)
        self._usual = (found + _GUESS * _FIRST_CHANCE) / (tried + _GUESS)
        shown, slope = found / (tried + _GUESS), _FADING * np.arange(_BINS)
        nearer = np.maximum.accumulate(shown[::-1])[::-1]
        self.shown = np.maximum(nearer, np.maximum.accumulate(shown + slope) - slope)
        shown = (hits + _GUESS * self.shown) / (looks + _GUESS) - _FADING / 2
        return np.asarray(-(pending * np.log1p(-np.maximum(shown, 0.0))).sum(axis=1))

    def note_rays(self, frames: Sequence[Frame], slots: Ints, of: Ints, directions: Floats) -> None:
        """Where the rays of these frames point. `of` has each ray's frame."""
        pan, tilt = pan_tilt(directions)
        terms = np.array([np.ones(len(pan)), np.cos(pan), np.sin(pan), tilt, tilt**2]).T
        rows, times = self._rows, np.array([frame.time for frame in frames])
        kept = np.exp(-np.abs(times - rows['time'][slots]) / _LATELY)
        kept = np.minimum(kept, _RAYS_KEPT / (rows['moments'][slots, 0] + 1e-9))[:, None]
        rows['moments'][slots] = rows['moments'][slots] * kept + sums(terms, of, len(slots))
        rows['time'][slots] = times

    def lately(self, slots: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """The middle pan and tilt of those rays, and the width and height of their field."""
        moments = self._rows['moments'][slots] + 1e-30
        x, y, tilt, square = (moments[:, 1:] / moments[:, :1]).T
        variances = -np.log(x * x + y * y + 1e-30), square - tilt**2
        width, height = np.minimum(np.sqrt(12 * np.abs(variances)), math.tau)
        return np.arctan2(y, x), tilt, width, height

    def densities(self, frames: Sequence[Frame], slots: Ints, strays: Floats) -> Floats:
        """Of clutter in a steradian, where frames have that many `strays`: over the whole field,
        and where the rays lie. In a plane those differ: a ray in that plane proves little.
        """
        _, _, width, height = self.lately(slots)
        sides = [frame.view.width if frame.view else math.tau for frame in frames]
        least, width, height = (np.minimum(sides, x) for x in (USUAL_VIEW, width, height))
        least = np.maximum(least, [_LEAST_FIELD * f.rays[0].noise if f.rays else 0 for f in frames])
        finest = [max(3 * frame.pixel, _LEAST_FIELD * frame.doubt) for frame in frames]
        thin = np.maximum(np.maximum(height, least - width), finest)
        counts = np.maximum(np.maximum(self._rows['clutter'][slots], strays), _LEAST_CLUTTER)
        along = counts / np.maximum(width, least)
        return np.array([along / np.maximum(height, least), along / thin])

    def cleanness(self, slots: Ints) -> Floats:
        """1 for a detector that invents nothing, and less in proportion."""
        return np.asarray(_LEAST_CLUTTER / np.maximum(self._rows['clutter'][slots], _LEAST_CLUTTER))

    def note_clutter(self, slots: Ints, strays: Floats) -> None:
        rows = self._rows
        rows['frames'][slots] = frames = np.minimum(rows['frames'][slots] + 1, _FRAMES_KEPT)
        rows['clutter'][slots] += (strays - rows['clutter'][slots]) / frames

    def odds(self, slots: Ints, scores: Floats) -> Floats:
        """How much more usual such a score is for a target than for clutter."""
        counts = self._rows['grades'][slots] + _GUESS
        shares = counts[np.arange(len(slots)), :, _grades(scores)] / counts.sum(axis=2)
        return np.where(scores == 1.0, 1.0, shares[:, 1] / shares[:, 0])

    def note_scores(self, slots: Ints, scores: Floats, are_targets: Bools) -> None:
        grades = self._rows['grades']
        np.add.at(grades, (slots, are_targets.astype(int), _grades(scores)), 1.0)
        grades *= _LOOKS_KEPT / np.maximum(grades.sum(axis=2, keepdims=True), _LOOKS_KEPT)

    def figures(self) -> dict[str, tuple[float | None, float | None]]:
        """Each camera's share of what it should have found lately, and its clutter in a frame."""
        rows = zip(
            self.slots, self._rows[['finds', 'chances', 'clutter', 'frames']].tolist(), strict=True
        )
        return {
            camera: (finds / chances if chances >= 1 else None, clutter if frames else None)
            for camera, (finds, chances, clutter, frames) in rows
        }


def _grades(scores: Floats) -> Ints:
    return np.clip(np.nan_to_num(scores) * _GRADES, 0, _GRADES - 1).astype(int)
