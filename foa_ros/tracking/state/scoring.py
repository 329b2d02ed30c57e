"""Weigh each track by what a tick's frames saw of it, and by what they should have.

A frame adds the log of `1 - v·p·d + v·d·f/λ`: `p` is the chance that the target was in plain view,
`d` the camera's chance of detection at that range, `f` the density of the ray that fits, if any, and
`λ` that of clutter. `v` is the chance that nothing unknown hides it. That falls with each miss, so
one camera's misses count less and less, and cannot outweigh another's finds.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.rays import Frame, Ray
from foa_ros.model.arrays import Floats, Ints
from foa_ros.tracking.cameras import visibility
from foa_ros.tracking.cameras.detectors import Detectors, bins_of
from foa_ros.tracking.cameras.witnesses import Look, Witnesses
from foa_ros.tracking.state.kalman import Belief
from foa_ros.tracking.state.track import Track

_HIDDEN = 0.01  # odds that a target is hidden just after it was seen
_LEAST_SIGHT = 0.1
_LABEL = 1e7  # how much likelier than clutter a ray is that fits the track of its label
_POOR_FIT = 9.0


class Tick:
    """Frames of about one time, their rays, and the tracks as they are predicted for its end."""

    def __init__(
        self, frames: list[Frame], rays: list[Ray], tracks: list[Track], belief: Belief
    ) -> None:
        self.frames, self.rays, self.tracks, self.belief = frames, rays, tracks, belief
        self.surveys = [row for row, frame in enumerate(frames) if frame.is_survey]
        self.of = np.repeat(np.arange(len(frames)), [len(frame.rays) for frame in frames])
        numbers = chain.from_iterable((*r.origin, *r.direction, r.noise, r.time) for r in rays)
        self.rows = np.fromiter(numbers, float, 8 * len(rays)).reshape(-1, 8)

    @cached_property
    def positions(self) -> Floats:
        return self.belief.mean()[:3].T


class Fits(NamedTuple):
    pairs: Ints  # the rows of rays, and the places of their tracks
    misfits: Floats
    densities: Floats  # their logs


class Scoring:
    def __init__(self, fleet: Fleet, detectors: Detectors, witnesses: Witnesses) -> None:
        self._fleet, self._detectors, self._witnesses = fleet, detectors, witnesses
        self.health = witnesses.health

    def clutter_before(self, tick: Tick) -> Floats:
        """The log of its density at each ray, while any of them may be clutter."""
        if not tick.surveys:
            return np.zeros(len(tick.rays))
        slots = self._detectors.slots_of([frame.camera for frame in tick.frames])
        self._detectors.note_rays(tick.frames, slots, tick.of, tick.rows[:, 3:6])
        counts = np.bincount(tick.of, minlength=len(slots)).astype(float)
        return np.asarray(np.log(self._detectors.densities(tick.frames, slots, counts)[0][tick.of]))

    def weigh(self, tick: Tick, taken: Fits, refused: Fits, now: float) -> Floats:
        """Also tells the witnesses. Returns the log of `d/λ` for each ray, for a new track."""
        frames, tracks, detectors = tick.frames, tick.tracks, self._detectors
        slots = detectors.slots_of([frame.camera for frame in frames])
        rows, places = np.hstack([taken.pairs, refused.pairs])
        of, in_view, hits = tick.of[rows], np.ones(len(rows)), len(taken.misfits)
        ratios, clutter, strays = (
            np.full(hits, _LABEL),
            np.ones(len(tick.rays)),
            np.zeros(len(frames)),
        )
        if tick.surveys:
            clutter, strays = self._learn_clutter(tick, slots, taken)
            is_plain = [not tick.rays[row].label for row in rows[:hits].tolist()]
            ratios = np.where(is_plain, np.exp(taken.densities) / clutter[rows[:hits]], _LABEL)
            misses = self._misses(tick, slots, of, places)
            of, places, in_view = map(np.append, (of, places, in_view), misses)
        ratios = np.append(ratios, np.zeros(len(of) - hits))
        origins = np.array([frame.origin for frame in frames])[of]
        distances = np.linalg.norm(tick.positions[places] - origins, axis=1)
        bins = bins_of(np.array([frame.pixel for frame in frames])[of], distances)
        chances = detectors.chances(slots[of], bins)
        chances[hits : len(rows)] = 0.9  # it saw the label, so that is no chance miss
        pairs = [(frames[f], tracks[p]) for f, p in zip(of.tolist(), places.tolist(), strict=True)]
        missed = np.array([track.missed_by(frame.camera) for frame, track in pairs])
        sight, finds = 1 / (1 + _HIDDEN * np.exp(missed)), chances * ratios
        gains = np.log(1 - sight * in_view * chances + np.maximum(sight, _LEAST_SIGHT) * finds)
        missed -= np.log(1 - in_view * chances + finds)
        for track, gain in zip(
            tracks, np.bincount(places, gains, len(tracks)).tolist(), strict=True
        ):
            if gain:
                track.weigh(gain, now)
        misfits = np.minimum(np.append(taken.misfits, refused.misfits), 1e12)
        offs = np.minimum(
            np.where(misfits > _POOR_FIT, misfits**0.5 * tick.rows[rows, 6], 0.0), 1.0
        )
        rays: list[Ray | None] = [tick.rays[row] for row in rows.tolist()]
        rest = len(of) - len(rows)
        told = rays + [None] * rest, offs.tolist() + [0.0] * rest, (ratios > 0).tolist()
        known = missed.tolist(), in_view.tolist(), distances.tolist(), (strays[of] > 0).tolist()
        looks = [Look(*pair, *look) for pair, *look in zip(pairs, *told, *known, strict=True)]
        self._witnesses.hear(looks, slots[of], bins, now)
        return np.asarray(np.log(0.7 / clutter))

    def _learn_clutter(self, tick: Tick, slots: Ints, taken: Fits) -> tuple[Floats, Floats]:
        """Its density at each ray, and how many rays of each frame no confirmed track explains."""
        detectors, (rows, places) = self._detectors, taken.pairs
        is_target = np.zeros(len(tick.rays), dtype=bool)
        is_target[rows] = np.array([track.is_confirmed for track in tick.tracks], bool)[places]
        strays = np.bincount(tick.of, ~is_target, len(slots))
        detectors.note_clutter(slots[tick.surveys], strays[tick.surveys])
        clutter = detectors.densities(tick.frames, slots, strays)[1][tick.of]
        if ((scores := np.array([ray.score for ray in tick.rays])) != 1.0).any():
            clutter /= detectors.odds(slots[tick.of], scores)
            detectors.note_scores(slots[tick.of], scores, is_target)
        return clutter, strays

    def _misses(self, tick: Tick, slots: Ints, of: Ints, places: Ints) -> Sequence[np.ndarray]:
        """The frames and tracks that have no ray, each with the chance that it was in plain view."""
        asked = np.ones((len(tick.frames), len(tick.tracks)), dtype=bool)
        asked[of, places] = False
        if not (rows := [row for row in tick.surveys if asked[row].any()]):
            return np.empty(0, int), np.empty(0, int), np.empty(0)
        frames = [tick.frames[row] for row in rows]
        if not all(frame.view for frame in frames):
            fields = zip(
                frames, np.array(self._detectors.lately(slots[rows])).T.tolist(), strict=True
            )
            frames = [
                f if f.view else f._replace(view=visibility.guessed_view(*own)) for f, own in fields
            ]
        doubts = tick.belief.mixture()[1][:3, :3].transpose(2, 0, 1)
        of, places, chances = visibility.chances_in_view(
            frames, tick.tracks, tick.positions, doubts, asked[rows], self._fleet
        )
        pairs = zip(of.tolist(), places.tolist(), strict=True)
        is_new = [tick.tracks[p].is_news(frames[f].camera, frames[f].time) for f, p in pairs]
        return np.array(rows)[of[is_new]], places[is_new], chances[is_new]
