"""Rays that name their target. A label is evidence, not truth: the rays must also agree."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from foa_ros.fleet.rays import Ray
from foa_ros.model import faults
from foa_ros.model.arrays import Floats, Ints
from foa_ros.tracking.cameras.disagreement import Disagreement
from foa_ros.tracking.rays.triangulation import GATE, Bundle, NoFixError
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.state import kalman
from foa_ros.tracking.state.track import Track, measured, predicted
from foa_ros.tracking.state.track_table import LABEL, TrackTable

_STRIKES = 3  # rays of one camera in a row that must miss a track before it is questioned
_DISPUTE = 0.5  # seconds without fixes after rays have fitted a young track's label elsewhere
_RAYS_KEPT = 32  # of each label and camera, for a partner that comes late
_MAX_CAMERAS = 32  # the newest rays of so many cameras start a track
_CAUSES = {
    faults.PARALLEL: 'are nearly parallel',
    faults.BEHIND: 'meet behind a camera',
    faults.SKEW: 'do not meet',
    faults.AMBIGUOUS: 'agree on more than one place',
}


class LabelledRays:
    def __init__(self, table: TrackTable, counted: faults.Faults, doubts: Disagreement) -> None:
        self._table, self._faults, self._disagreement = table, counted, doubts
        self._newest: dict[str, dict[str, deque[Ray]]] = {}  # by label and camera
        self._waiting: dict[str, float] = {}  # since when a label has had rays, but no track
        self.disputed: dict[int, float] = {}  # until when other rays fit a track's label as well

    def update(self, rays: Iterable[Ray], now: float, settings: TriangulatorSettings) -> None:
        table = self._table
        unexplained: dict[str, float] = {}  # the time of each such label's last ray
        for ray in rays:
            if (newest := self._newest.get(ray.label)) is None:
                if len(self._newest) >= 2 * settings.max_targets:
                    detail = f'over {2 * settings.max_targets} labels, which is twice max_targets'
                    self._faults.add(faults.BAD_BEARING, detail)
                    continue
                newest = self._newest[ray.label] = {}
            if (own := newest.get(ray.camera)) is None:
                own = newest[ray.camera] = deque(maxlen=_RAYS_KEPT)
            own.append(ray)
            if (track := self._track_of(ray.label)) is None:
                unexplained[ray.label] = ray.time
            elif not table.add(track, measured(ray)):
                detail = f'a bearing of camera {ray.camera!r} is repeated or too late: left out'
                self._faults.add(faults.BAD_BEARING, detail)
        table.settle()
        for track, ray, misfit in table.judged:
            if not ray.label:
                continue
            if misfit <= kalman.RAY_GATE:
                if not track.has_label or len(track.aliases) > 1:
                    table.call(track, LABEL, ray.label, now)
                    track.label()
                continue
            detail = f'a bearing of camera {ray.camera!r} misses {ray.label!r}: left out'
            self._faults.add(faults.OUTLIER, detail)
            if track.misses[ray.camera] >= _STRIKES or not track.is_corroborated:
                unexplained[ray.label] = ray.time
        for label, time in unexplained.items():
            self._explain(label, time, now, settings)
        table.settle()

    def expire(self, now: float, settings: TriangulatorSettings) -> None:
        oldest = now - settings.window - settings.max_delay
        for label, newest in list(self._newest.items()):
            for camera in [camera for camera, own in newest.items() if own[-1].time < oldest]:
                del newest[camera]
            if not newest:
                del self._newest[label]
        for label, since in list(self._waiting.items()):
            if label not in self._newest or self._track_of(label):
                del self._waiting[label]
            elif now - since > settings.window + 0.5:
                detail = (
                    f'no second camera has seen {label!r} within window = {settings.window:g} s'
                )
                self._faults.add(faults.UNPAIRED, detail)
                self._waiting[label] = now - settings.window
        self.disputed = {key: end for key, end in self.disputed.items() if end > now}

    def _track_of(self, label: str) -> Track | None:
        if track := self._table.by_alias.get((LABEL, label)):
            return track
        track = self._table.by_name.get(label)
        return None if track is None or track.has_label else track

    def _explain(self, label: str, when: float, now: float, settings: TriangulatorSettings) -> None:
        """Start the label's track where most of its rays meet, or start it again there."""
        nearest = {
            camera: sorted(own, key=lambda ray: abs(ray.time - when))[:2]
            for camera, own in self._newest.get(label, {}).items()
        }
        rays = [
            own[0] for own in nearest.values() if abs(own[0].time - when) <= settings.window + 1e-6
        ]
        rays = sorted(rays)[-_MAX_CAMERAS:]
        track = self._track_of(label)
        if len(rays) < 2:
            if track is None:
                self._waiting.setdefault(label, now)
            return
        self._waiting.pop(label, None)
        bundle = Bundle(rays, settings.max_speed / 3)
        agreeing = sum(track.misses.get(ray.camera) == 0 for ray in rays) if track else 0
        try:
            aligned = [
                _at(rays[0].time, ray, nearest[ray.camera][-1], settings.window) for ray in rays
            ]
            members = _consensus(Bundle(aligned, bundle.speed), settings)
            if track:
                self.disputed.pop(track.key, None)
            if track and not _outweighs(len(members), agreeing, track):
                return
            state, time = bundle.first_state(members, settings.min_angle, settings.max_speed)
        except NoFixError as refusal:
            if track is None:
                self._faults.add(str(refusal), f'the rays of {label!r} {_CAUSES[str(refusal)]}')
                for ray in rays:
                    self._disagreement.note(ray.camera, str(refusal) == faults.SKEW)
            elif str(refusal) == faults.AMBIGUOUS and not track.is_corroborated:
                self.disputed[track.key] = now + _DISPUTE
            return
        if track and _contradicts_detections(track, state, time, now, settings):
            if track.is_named:
                return
            self._table.number(track)  # its name was made up, and is the label only by chance
            track = None
        if track is None:
            track = self._table.start(state, time, now)
        track.restart(state, time)
        track.confirm()
        track.label()
        self._table.call(track, LABEL, label, now)
        for row, ray in enumerate(rays):
            if row in members:
                self._table.add(track, measured(ray))
            else:
                detail = f'a bearing of camera {ray.camera!r} misses {label!r}: left out'
                self._faults.add(faults.OUTLIER, detail)


def _at(time: float, ray: Ray, other: Ray, window: float) -> Ray:
    """A camera's ray at another's time, so that the target's motion does not blur their meeting."""
    gap = ray.time - other.time
    if not 0 < abs(gap) <= window or abs(back := (ray.time - time) / gap) > 2:
        return ray
    now, then = (np.array([item.origin, item.direction]) for item in (ray, other))
    origin, direction = now + back * (then - now)
    direction /= np.linalg.norm(direction) + 1e-300
    noise = ray.noise * max(math.hypot(back, 1 - back), 1.0)
    return ray._replace(time=time, origin=origin, direction=direction, noise=noise)


def _consensus(bundle: Bundle, settings: TriangulatorSettings) -> Ints:
    """The largest set of rays that meet, if there is only one."""
    pairs, points, _ = bundle.meetings(settings.min_angle, settings.window)
    passes, _ = bundle.support(pairs, points)
    # A pair that is nearly parallel lets in rays that do not meet each other.
    fit = ((bundle.misfits_at_best(passes, points) <= GATE) | ~passes).all(axis=1)
    passes = passes[fit] if fit.any() else passes
    largest = passes[passes.sum(axis=1) == passes.sum(axis=1).max()]
    if (largest != largest[0]).any():
        if (common := largest.all(axis=0)).sum() < 3:
            raise NoFixError(faults.AMBIGUOUS)
        return np.flatnonzero(common)
    return np.flatnonzero(largest[0])


def _outweighs(meeting: int, agreeing: int, track: Track) -> bool:
    """In a plane any two rays meet, so a pair overrules a track only if it keeps missing it."""
    keeps_missing = max(track.misses.values()) >= _STRIKES
    return meeting > agreeing and (meeting > 2 or keeps_missing or not track.rays)


def _contradicts_detections(
    track: Track, state: Floats, time: float, now: float, settings: TriangulatorSettings
) -> bool:
    if track.detection is None or now - track.detected > settings.target_timeout:
        return False
    expected = predicted([track], time, settings.max_speed).mean()[:3, 0]
    allowed = settings.association_gate + 4 * track.detection.row[6]
    return math.dist(expected, kalman.summary(state[None])[0][0]) > allowed
