"""Weigh each track by what a tick's frames saw of it, and by what they should have.

A frame adds the log of `1 - v·p·d + v·d·f/λ`. `p` is the chance that the target was in plain view,
and `d` the camera's chance of detection at that range. `f` is the density of the ray that fits, if
any, and `λ` that of clutter. `v` is the chance that nothing unknown hides the target. That falls
with each miss, down to a tenth, so one camera's misses count less and less.
"""

from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.rays import Frame, Ray
from foa_ros.model.arrays import Floats, Ints
from foa_ros.tracking.cameras import visibility
from foa_ros.tracking.cameras.detectors import Detectors, bins_of
from foa_ros.tracking.cameras.health import CameraHealth
from foa_ros.tracking.cameras.witnesses import Looks
from foa_ros.tracking.state.kalman import Belief
from foa_ros.tracking.state.track import Track

_HIDDEN = 0.01  # odds that a target is hidden just after it was seen
_LEAST_SIGHT = 0.1
_LABEL = 1e7  # how much likelier than clutter a ray is that fits the track of its label
_POOR_FIT = 9.0
_IN_SIGHT = 3.0  # `Track.missed` below which a ray is a find, and no chance fit of clutter


class Tick:
    """Frames of about one time, their rays, and the tracks as they are predicted for its end.

    `surveys` are the rows of the frames that show all they found, and `of` has each ray's frame.
    """

    def __init__(
        self,
        frames: list[Frame],
        rays: list[Ray],
        surveys: list[int],
        tracks: list[Track],
        belief: Belief,
    ) -> None:
        self.frames, self.rays, self.tracks, self.belief = frames, rays, tracks, belief
        self.surveys = surveys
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
    def __init__(self, fleet: Fleet, health: CameraHealth) -> None:
        self._fleet, self.health = fleet, health

    @property
    def _detectors(self) -> Detectors:
        return self.health.witnesses.detectors

    def clutter_before(self, tick: Tick) -> Floats:
        """The log of its density at each ray, while any of them may be clutter."""
        if not tick.surveys:
            return np.zeros(len(tick.rays))
        slots = self._detectors.slots_of([frame.camera for frame in tick.frames])
        self._detectors.note_rays(tick.frames, slots, tick.of, tick.rows[:, 3:6])
        counts = np.bincount(tick.of, minlength=len(slots)).astype(float)
        return np.asarray(np.log(self._detectors.densities(tick.frames, slots, counts)[0][tick.of]))

    def odds_of_range(self, tick: Tick, pairs: Ints) -> Floats:
        """In logs, for each pair of a ray and a track: a view too wide finds only clutter."""
        if not self._fleet.table.has_zoom:
            return np.zeros(pairs.shape[1])
        slots = self._detectors.slots_of([frame.camera for frame in tick.frames])
        of, places = tick.of[pairs[0]], pairs[1]
        credit = self._detectors.cleanness(slots[of])
        return np.log(np.maximum(self._most_chances(tick, of, places), credit))

    def _most_chances(self, tick: Tick, of: Ints, places: Ints) -> Floats:
        """A zoom passes through views in which nothing can be found, so it gets no credit."""
        if not (self._fleet.table.has_zoom and len(of)):
            return np.ones(len(of))
        mount = self._fleet.table.mount
        own = np.array([(*f.origin, f.pixel, bool(mount(f.camera).zoom)) for f in tick.frames])[of]
        bins = bins_of(own[:, 3], np.linalg.norm(tick.positions[places] - own[:, :3], axis=1))
        is_sure = np.array([track.is_confirmed for track in tick.tracks])[places]
        return np.where(is_sure * own[:, 4], self._detectors.shown[bins], 1.0)

    def weigh(self, tick: Tick, taken: Fits, refused: Fits, now: float) -> Floats:
        """Also tells the witnesses. Returns the log of `d/λ` for each ray, for a new track."""
        slots = self._detectors.slots_of([frame.camera for frame in tick.frames])
        rows, places = np.hstack([taken.pairs, refused.pairs])
        of, in_view, hits = tick.of[rows], np.ones(len(rows)), len(taken.misfits)
        ratios: Floats = np.full(hits, _LABEL)
        clutter: Floats = np.ones(len(tick.rays))
        origins, has_stray = tick.rows[rows, :3], np.ones(len(rows), dtype=bool)
        if tick.surveys:
            clutter, strays = self._learn_clutter(tick, slots, taken)
            is_plain = [not tick.rays[row].label for row in rows[:hits].tolist()]
            ratios = np.where(is_plain, np.exp(taken.densities) / clutter[rows[:hits]], _LABEL)
            misses = self._misses(tick, slots, of, places)
            of, places = np.append(of, misses[0]), np.append(places, misses[1])
            in_view = np.append(in_view, misses[2])
            origins, has_stray = np.array([f.origin for f in tick.frames])[of], strays[of] > 0
        ratios = np.append(ratios, np.zeros(len(of) - hits))
        distances = np.linalg.norm(tick.positions[places] - origins, axis=1)
        bins = bins_of(np.array([frame.pixel for frame in tick.frames])[of], distances)
        chances, rest = self._detectors.chances(slots[of], bins), slice(len(rows), None)
        chances[rest] = np.minimum(chances[rest], self._most_chances(tick, of[rest], places[rest]))
        chances[hits : len(rows)] = 0.9  # it saw the label elsewhere, so that is no chance miss
        missed = self._score(tick, of, places, in_view * chances, chances * ratios, now)
        for look, row in enumerate(rows[:hits].tolist() if tick.surveys else ()):
            if size := tick.rays[row].size:
                tick.tracks[places[look]].note_box(size, float(distances[look]))
        misfits = np.minimum(np.append(taken.misfits, refused.misfits), 1e12)
        offs = np.minimum((misfits > _POOR_FIT) * misfits**0.5 * tick.rows[rows, 6], 1.0)
        weights, is_found = visibility.blame_for(in_view), (ratios > 0) & (missed < _IN_SIGHT)
        for look in np.flatnonzero(has_stray & (ratios == 0) & (missed >= _IN_SIGHT)).tolist():
            tick.tracks[places[look]].contradict(tick.frames[of[look]].camera)
        looks = Looks(slots[of], places, bins, weights, is_found, has_stray, offs)
        self.health.witnesses.hear(looks, tick.tracks, tick.frames[-1].time, now)
        return np.asarray(np.log(0.7 / clutter))

    def _score(
        self, tick: Tick, of: Ints, places: Ints, chances: Floats, finds: Floats, now: float
    ) -> Floats:
        """`chances` are `p·d`, and `finds` are `d·f/λ`. Returns what is left of `Track.missed`."""
        frames, tracks = tick.frames, tick.tracks
        pairs = zip(of.tolist(), places.tolist(), strict=True)
        before = np.array([tracks[place].missed_by(frames[row].camera) for row, place in pairs])
        sight, missed = 1 / (1 + _HIDDEN * np.exp(before)), before - np.log(1 - chances + finds)
        gains = np.log(1 + np.maximum(sight, _LEAST_SIGHT) * (finds - chances))
        for track, gain in zip(
            tracks, np.bincount(places, gains, len(tracks)).tolist(), strict=True
        ):
            if gain:
                track.weigh(gain, now)
        for look in np.flatnonzero((before > 0) | (missed > 0) | bool(self.health.causes)).tolist():
            frame = frames[of[look]]
            tracks[places[look]].note_look(frame.camera, frame.time, float(missed[look]))
        return np.asarray(missed)

    def _learn_clutter(self, tick: Tick, slots: Ints, taken: Fits) -> tuple[Floats, Floats]:
        """Its density at each ray, and how many rays of each frame no confirmed track explains."""
        detectors, (rows, places) = self._detectors, taken.pairs
        is_target = np.zeros(len(tick.rays), dtype=bool)
        is_target[rows] = np.array([track.is_confirmed for track in tick.tracks], bool)[places]
        strays = np.bincount(tick.of[~is_target], minlength=len(slots)).astype(float)
        detectors.note_clutter(slots[tick.surveys], strays[tick.surveys])
        clutter = detectors.densities(tick.frames, slots, strays)[1][tick.of]
        if ((scores := np.array([ray.score for ray in tick.rays])) != 1.0).any():
            clutter /= detectors.odds(slots[tick.of], scores)
            detectors.note_scores(slots[tick.of], scores, is_target)
        return clutter, strays

    def _misses(self, tick: Tick, slots: Ints, of: Ints, places: Ints) -> tuple[Ints, Ints, Floats]:
        """The frames and tracks that have no ray, with the chance that each was in plain view."""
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
        looks = [(frames[row], tick.tracks[place]) for row, place in pairs]
        is_new = [t.began <= f.time != t.last_look(f.camera) for f, t in looks]
        return np.array(rows)[of[is_new]], places[is_new], chances[is_new]
