"""Rays that name their target. A label is evidence, not truth: the rays must also agree."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from foa_ros.fleet.rays import Ray
from foa_ros.model import faults
from foa_ros.model.arrays import Ints
from foa_ros.tracking.cameras.health import CameraHealth
from foa_ros.tracking.rays.triangulation import GATE, Consensus, Fix
from foa_ros.tracking.state.history import predicted
from foa_ros.tracking.state.track import Track
from foa_ros.tracking.state.track_table import LABEL, TrackTable

_KEEPS_MISSING = 6.0  # of `Track.missed`: about three rays in a row
_TOGETHER = 0.1  # seconds
_RAYS_KEPT = 32  # of each label and camera, for a partner that comes late
_MAX_CAMERAS = 32  # the newest rays of so many cameras start a track
_CAUSES = {
    faults.PARALLEL: 'are nearly parallel',
    faults.BEHIND: 'meet behind a camera',
    faults.TOO_NEAR: 'meet nearer than the min_range of a camera',
    faults.SKEW: 'do not meet',
    faults.AMBIGUOUS: 'agree on more than one place',
}


class LabelledRays:
    def __init__(self, table: TrackTable, counted: faults.Faults, health: CameraHealth) -> None:
        self._table, self._faults, self._health = table, counted, health
        self._newest: dict[str, dict[str, deque[Ray]]] = {}  # by label and camera
        self._unexplained: dict[str, float] = {}  # the time of each such label's last ray
        self._waiting: dict[str, float] = {}  # since when a label has had rays, but no track
        self._skew: dict[str, list[Ray]] = {}

    def take_skew(self) -> list[list[Ray]]:
        """The newest rays of each label that has had no track since they do not all meet."""
        skew, self._skew = self._skew, {}
        return [rays for label, rays in skew.items() if not self._track_of(label)]

    def owners(self, rays: Sequence[Ray]) -> dict[int, Track]:
        """By row, the tracks that have these rays' labels."""
        owners, most = {}, 2 * self._table.settings.max_targets
        for row, ray in enumerate(rays):
            if not (label := ray.label):
                continue
            if (newest := self._newest.get(label)) is None:
                if len(self._newest) >= most:
                    detail = f'over {most} labels, which is twice max_targets'
                    self._faults.add(faults.BAD_BEARING, detail)
                    continue
                newest = self._newest[label] = {}
            if (own := newest.get(ray.camera)) is None:
                own = newest[ray.camera] = deque(maxlen=_RAYS_KEPT)
            elif own[-1].time == ray.time:
                self.refuse(ray)
                continue
            own.append(ray)
            if (track := self._track_of(label)) is None:
                self._unexplained[label] = ray.time
            else:
                owners[row] = track
        return owners

    def refuse(self, ray: Ray) -> None:
        detail = f'a bearing of camera {ray.camera!r} is repeated or too late: left out'
        self._faults.add(faults.BAD_BEARING, detail)

    def explain(self, outliers: Sequence[tuple[Ray, Track]], now: float) -> None:
        """Look again at each label that has a ray which no track takes."""
        for ray, track in outliers:
            self._leave_out(ray)
            track.contradict(ray.camera)
            self._table.judged.append((track, [ray], False))
            if track.missed_by(ray.camera) >= _KEEPS_MISSING or not track.is_settled:
                self._unexplained[ray.label] = ray.time
        unexplained, self._unexplained = self._unexplained, {}
        for label, time in unexplained.items():
            self._explain(label, time, now)

    def expire(self, now: float) -> None:
        window = self._table.settings.window
        oldest = now - window - self._table.settings.max_delay
        for label, newest in list(self._newest.items()):
            for camera in [camera for camera, own in newest.items() if own[-1].time < oldest]:
                del newest[camera]
            if not newest:
                del self._newest[label]
        for label, since in list(self._waiting.items()):
            if label not in self._newest or self._track_of(label):
                del self._waiting[label]
            elif now - since > window + 0.5:
                detail = f'no second camera has seen {label!r} within window = {window:g} s'
                self._faults.add(faults.UNPAIRED, detail)
                self._waiting[label] = now - window

    def _leave_out(self, ray: Ray) -> None:
        detail = f'a bearing of camera {ray.camera!r} misses {ray.label!r}: left out'
        self._faults.add(faults.OUTLIER, detail)

    def _track_of(self, label: str) -> Track | None:
        if track := self._table.by_alias.get((LABEL, label)):
            return track
        track = self._table.by_name.get(label)
        return None if track is None or track.has_label else track

    def _explain(self, label: str, when: float, now: float) -> None:
        """Start the label's track where most of its rays meet, or start it again there."""
        table, settings, track = self._table, self._table.settings, self._track_of(label)
        heard = self._newest[label]
        sound = [own for camera, own in heard.items() if not self._health.disagrees(camera)]
        kept = sound if track or len(sound) > 1 else heard.values()
        nearest = sorted(sorted(own, key=lambda ray: abs(ray.time - when))[:2] for own in kept)
        # Old rays are so blurred that they meet anywhere, so they count only for want of others.
        gaps = sorted(abs(own[0].time - when) for own in nearest)
        reach = min(2 * max(gaps[:2], default=0.0) + _TOGETHER, settings.window + 1e-6)
        nearest = [own for own in nearest if abs(own[0].time - when) <= reach]
        if len(rays := [own[0] for own in nearest[-_MAX_CAMERAS:]]) < 2:
            self._waiting.setdefault(label, now)
            if rays and rays[0].ranged and not track:
                table.label(table.start_alone(rays, now), label, now)
            return
        self._waiting.pop(label, None)
        aligned = [_at(rays[0].time, own, settings.window) for own in nearest[-_MAX_CAMERAS:]]
        pair, members = _largest(consensus := Consensus(aligned, settings))
        if cause := consensus.cause or (faults.AMBIGUOUS if len(members) < 2 else ''):
            if track is None:
                self._faults.add(cause, f'the rays of {label!r} {_CAUSES[cause]}')
            elif cause == faults.AMBIGUOUS:
                track.dispute(now)
            fits_none = not track or track.contradicted >= {ray.camera for ray in rays}
            if fits_none and cause not in (faults.PARALLEL, faults.TOO_NEAR):
                self._health.note_skew(rays, now)
            if track is None and cause in (faults.SKEW, faults.AMBIGUOUS):
                self._skew[label] = aligned
            return
        fix = consensus.claim(pair, members)
        if track and not _outweighs(len(members), rays, track):
            track.dispute(-math.inf)
            return
        if track and self._contradicts_detections(track, fix, now):
            if track.is_named:
                return
            table.number(track)  # its name was made up, and is the label only by chance
            track = None
        table.label(
            table.start_at(fix.position, fix.error, [rays[row] for row in members], now, track),
            label,
            now,
        )
        for row in sorted({*range(len(rays))} - {*members.tolist()}):
            self._leave_out(rays[row])

    def _contradicts_detections(self, track: Track, fix: Fix, now: float) -> bool:
        settings = self._table.settings
        if track.detection is None or now - track.detected > settings.target_timeout:
            return False
        self._table.settle()
        expected = predicted([track], fix.time, settings.max_speed).mean()[:3, 0]
        allowed = settings.association_gate + 4 * track.detection.row[6]
        return math.dist(expected, fix.position) > allowed


def _at(time: float, nearest: Sequence[Ray], window: float) -> Ray:
    """A camera's ray at another's time, so that the target's motion does not blur their meeting."""
    ray, other = nearest[0], nearest[-1]
    if (
        not 0 < abs(gap := ray.time - other.time) <= window
        or abs(back := (ray.time - time) / gap) > 2
    ):
        return ray
    now, then = (np.array([item.origin, item.direction]) for item in (ray, other))
    origin, direction = now + back * (then - now)
    direction /= np.linalg.norm(direction) + 1e-300
    noise = ray.noise * max(math.hypot(back, 1 - back), 1.0)
    return ray._replace(time=time, origin=origin, direction=direction, noise=noise)


def _largest(consensus: Consensus) -> tuple[int, Ints]:
    """A pair, and the rays that the largest sets of rays which meet have in common."""
    passes = consensus.passes
    # A pair that is nearly parallel lets in rays that do not meet each other.
    sizes = passes.sum(axis=1) + _MAX_CAMERAS * ((consensus.misfits <= GATE) | ~passes).all(axis=1)
    largest = np.flatnonzero(sizes == sizes.max(initial=0))
    common = np.flatnonzero(passes[largest].all(axis=0))
    is_clear = len(largest) and (len(common) > 2 or (passes[largest] == passes[largest[0]]).all())
    return (int(largest[0]), common) if is_clear else (0, common[:0])


def _outweighs(meeting: int, rays: Sequence[Ray], track: Track) -> bool:
    """In a plane any two rays meet, so a pair overrules a track only if it keeps missing it."""
    agreeing = {ray.camera for ray in rays} & track.rays.keys() - track.contradicted
    keeps_missing = any(track.missed_by(camera) >= _KEEPS_MISSING for camera in track.contradicted)
    return meeting > len(agreeing) and (meeting > 2 or keeps_missing or not track.rays)
