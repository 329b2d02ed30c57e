"""Each camera's state, by what its frames show. Blame needs evidence."""

import math
from collections import deque
from collections.abc import Collection, Container, Iterable
from dataclasses import dataclass, field

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.rays import Frame, Ray
from foa_ros.model.camera_states import Condition, Health
from foa_ros.tracking.cameras.repeats import Repeats
from foa_ros.tracking.cameras.steadiness import Steadiness
from foa_ros.tracking.cameras.trails import Trails
from foa_ros.tracking.cameras.witnesses import NOBODY, Witnesses
from foa_ros.tracking.state.track import Track

_DAMNING = 12.0  # log of the odds against a camera that is well
_LONG_ENOUGH = 1.5  # seconds of misses; for a moment, anything can hide a target
_UNSEEN_AFTER, _UNSEEN_FOR = 0.8, 30.0  # seconds until one target counts as hidden, and for which
_LEAST_FITS, _TOO_OFTEN, _SELDOM = 15, 0.55, 0.3
_UNMET = 10.0  # seconds for which cameras may see something, and locate nothing
_PROBATION, _LONGEST_PROBATION, _FLICKER = 30.0, 240.0, 0.5  # seconds; a flicker is no recovery


@dataclass(slots=True)
class Record:
    """Of one camera that has reported."""

    last: Frame
    arrival: float
    gaps: deque[float] = field(default_factory=lambda: deque(maxlen=20))
    repeats: Repeats = field(default_factory=Repeats)
    steadiness: Steadiness = field(default_factory=Steadiness)
    trails: Trails = field(default_factory=Trails)
    says_nothing: bool = False  # it sends empty frames, so silence is not its way to say so
    due: float = math.inf  # since when a target has been before it, and no frame has come
    is_missing: bool = False
    is_misfitting: bool = False
    misfitted: float = -math.inf  # when it last disagreed
    probation: float = 0.0  # for how long that stands

    @property
    def period(self) -> float:
        """Of its frames. Bearings have gaps where it found nothing, so the short ones tell."""
        return sorted(self.gaps)[len(self.gaps) // 5] if len(self.gaps) > 1 else math.inf

    def pause(self, now: float) -> None:
        """No frame is owed for the time until now."""
        self.last = self.last._replace(time=self.last.time + now - self.arrival)
        self.arrival, self.due = now, math.inf

    def keeps_misfitting(self, disagrees: bool, now: float) -> bool:
        """One that has relapsed agreed only by chance, so it must agree for longer each time."""
        since = now - self.misfitted - self.probation
        if disagrees and since > _FLICKER:
            longer = min(max(2 * self.probation, _PROBATION), _LONGEST_PROBATION)
            self.probation = longer if since < _PROBATION else 0.0
        self.misfitted = now if disagrees else self.misfitted
        return disagrees or since < 0


class CameraHealth:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self.forget()

    def forget(self) -> None:
        self.witnesses = Witnesses()
        self.records: dict[str, Record] = {}
        self.causes: dict[str, str] = {}  # of the cameras that are not well
        self.quiet: list[str] = []  # whose images have stopped, perhaps for want of a target
        self._unmet_since = math.inf

    def screen(
        self,
        frames: Iterable[Frame],
        tracks: Collection[Track],
        untried: Container[str],
        now: float,
    ) -> list[Frame]:
        """Note that they came, and leave out the frozen ones and the clutter of those in doubt."""
        kept = []
        for frame in frames:
            if (record := self.records.get(frame.camera)) is None:
                record = self.records[frame.camera] = Record(frame, now)
                self.witnesses.detectors.slots_of([frame.camera])
            if (gap := frame.time - record.last.time) > 2e-3:
                record.gaps.append(gap)
            if frame.is_repeat and frame.rays and record.last.rays:
                record.repeats.note(frame, record.last, tracks, self._varies)
            else:
                record.repeats.vary()
            record.last, record.arrival, record.due = frame, now, math.inf
            if not frame.rays:
                record.says_nothing = True
            if not record.repeats.is_frozen:
                sifted, is_untried = frame, frame.camera in untried
                if frame.doubt or is_untried:
                    sifted = record.trails.sifted(frame, is_untried)
                kept += [sifted] * (sifted.is_image or bool(sifted.rays))
                if frame.is_image:
                    record.steadiness.note(frame)
        return kept

    def note_due(self, cameras: Collection[str], now: float) -> None:
        for camera in self.quiet:
            if (record := self.records[camera]).due > now - _LONG_ENOUGH:
                record.due = min(record.due, now) if camera in cameras else math.inf

    def note_skew(self, rays: Collection[Ray], now: float) -> None:
        """They have one label, and do not meet."""
        slots = self.witnesses.detectors.slots_of([ray.camera for ray in rays])
        offs = np.array([5 * ray.noise for ray in rays])
        self.witnesses.note_fits(slots, offs, np.full(len(slots), NOBODY), now)

    def excuse(self, cameras: Iterable[str]) -> None:
        """Their mounts are in doubt now, which explains what they have missed."""
        for camera in cameras:
            if record := self.records.get(camera):
                record.is_missing = record.is_misfitting = False
                record.misfitted, record.probation = -math.inf, 0.0
                record.repeats.vary()
                self.witnesses.excuse(self.witnesses.detectors.slots[camera])
                if self.causes.get(camera) in ('misfits', 'never_meets', 'finds_nothing'):
                    del self.causes[camera]
                self._unmet_since = math.inf

    def disagrees(self, camera: str) -> bool:
        return self.causes.get(camera) in ('misfits', 'unsteady')

    def usable(self, rays: list[Ray], track: Track) -> list[Ray]:
        """A disagreeing camera is only tried, while one that is well sees the target."""
        if not self.causes:
            return rays
        kept = [ray for ray in rays if not self.disagrees(ray.camera)]
        recent = (c for c, ray in track.rays.items() if rays[0].time - ray.time <= _LONG_ENOUGH)
        return kept if kept or not all(map(self.disagrees, recent)) else rays

    def blur(self, track: Track, position: Iterable[float], time: float) -> float:
        """Metres on each axis by which a track may be off that rests on a disagreeing camera."""
        rays = [ray for ray in track.rays.values() if time - ray.time <= _LONG_ENOUGH]
        offs = [self._off(ray.camera) * math.dist(ray.origin, position) for ray in rays]
        return max(offs, default=0.0) if offs.count(0.0) < 2 else 0.0

    def judge(self, seeing: Collection[str], has_fixes: bool, now: float) -> None:
        """`seeing` are the cameras that keep seeing something that no track explains."""
        self._unmet_since = now if has_fixes or len(seeing) < 2 else min(self._unmet_since, now)
        causes = dict.fromkeys(seeing if now - self._unmet_since > _UNMET else (), 'never_meets')
        detectors, self.quiet = self.witnesses.detectors, []
        blame, rows, names = detectors.blame().tolist(), self.witnesses.rows, [*detectors.slots]
        facts = rows[['misses', 'strays', 'fits', 'poor']].tolist()
        for slot, (camera, (misses, strays, fits, poor)) in enumerate(
            zip(names, facts, strict=True)
        ):
            if (record := self.records.get(camera)) is None:
                continue
            if not self._fleet.table.has_pose(camera):  # it starts afresh when its robot is back
                record.pause(now)
                self.witnesses.excuse(slot)
                continue
            if record.is_missing and not misses:
                detectors.pardon(slot)
            if not misses or (blame[slot] >= _DAMNING and misses * record.period >= _LONG_ENOUGH):
                record.is_missing = bool(misses)
            if record.is_missing and camera in seeing:  # as a crooked head that has searched
                rows['strays'][slot] = strays = 2 * misses
            least = _SELDOM if record.is_misfitting else _TOO_OFTEN
            record.is_misfitting = fits >= _LEAST_FITS and poor > least
            if cause := self._cause(record, 2 * strays > misses, now):
                causes[camera] = cause
        self._name_rivals(causes, now)
        self.causes = causes | self._fleet.silences(now)
        rows['disagrees'] = [self.disagrees(camera) for camera in names]

    def report(self, tracks: Iterable[Track], now: float) -> Health:
        unseen: dict[str, tuple[str, ...]] = {}
        for track in (track for track in tracks if track.is_confirmed and track.name):
            for camera, missed in track.missed.items():
                if missed < _DAMNING or now - (looked := track.last_look(camera)) > _UNSEEN_FOR:
                    continue
                if camera not in track.rays or looked - track.rays[camera].time >= _UNSEEN_AFTER:
                    unseen[camera] = *unseen.get(camera, ()), track.name
        causes, figures = self.causes, self.witnesses.detectors.figures()
        return Health(
            {
                name: Condition(causes.get(name, ''), unseen.get(name, ()), *figures.get(name, ()))
                for name in self._fleet.table.present
                if name not in self._fleet.table.away
            }
        )

    def _name_rivals(self, causes: dict[str, str], now: float) -> None:
        """Either of two may be at fault, until one of them agrees with a third."""
        rows, slots = self.witnesses.rows, self.witnesses.detectors.slots
        names = list(slots)
        for slot in [slots[camera] for camera, why in causes.items() if why == 'misfits']:
            if (rival := rows['rival'][slot]) == NOBODY:
                continue
            if self.records[names[rival]].repeats.take_blame():
                rows['misses'][slot] = rows['poor'][slot] = 0.0
                del causes[names[slot]]
                causes[names[rival]] = 'repeats'
            elif rows['friend'][rival] == slot or now - rows['agreed'][rival] > _UNMET:
                causes.setdefault(names[rival], 'misfits')

    def _off(self, camera: str) -> float:
        """Radians. Rays that fit nothing, or not their joints, may be anywhere in the view."""
        if not self.disagrees(camera):
            return 0.0
        if self.causes.get(camera) == 'misfits' and self.records[camera].is_misfitting:
            return math.sqrt(self.witnesses.rows['off'][self.witnesses.detectors.slots[camera]])
        return self._fleet.view_of(camera) / 2

    def _varies(self, camera: str) -> bool:
        return camera in self.records and not self.records[camera].repeats.count

    def _cause(self, record: Record, has_strays: bool, now: float) -> str:
        waited, timeout = now - record.arrival, self._fleet.settings.camera_timeout
        if waited > timeout and record.last.is_image and waited > 3 * record.period:
            if record.says_nothing or now - record.due >= _LONG_ENOUGH:
                return 'no_frames'
            self.quiet.append(record.last.camera)
        if record.is_missing and waited > _LONG_ENOUGH and waited > 3 * record.period:
            return 'no_frames'
        disagrees = record.is_misfitting or (record.is_missing and has_strays)
        if record.repeats.is_frozen or (disagrees and record.repeats.take_blame()):
            return 'repeats'
        if record.steadiness.is_off(now):
            return 'unsteady'
        if record.keeps_misfitting(disagrees, now):
            return 'misfits'
        return 'finds_nothing' if record.is_missing else ''
