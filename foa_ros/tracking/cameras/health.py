"""Each camera's state, by what its frames show. Blame needs evidence."""

import math
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.rays import Frame, Ray
from foa_ros.model.camera_states import Condition, Health
from foa_ros.tracking.cameras.detectors import Detectors
from foa_ros.tracking.cameras.repeats import Repeats
from foa_ros.tracking.state.track import Track

_DAMNING = 12.0  # log of the odds against a camera that is well
_LONG_ENOUGH = 1.5  # seconds of misses; for a moment, anything can hide a target
_UNSEEN_AFTER, _UNSEEN_FOR = 0.8, 30.0  # seconds until one target counts as hidden, and for which
_FITS_KEPT, _LEAST_FITS = 30, 15
_TOO_OFTEN, _SELDOM = 0.5, 0.25
_UNMET = 10.0  # seconds for which cameras may see something, and locate nothing


@dataclass
class Record:
    """Of one camera that has reported."""

    last: Frame
    arrival: float  # of that frame
    gaps: deque[float] = field(default_factory=lambda: deque(maxlen=20))
    repeats: Repeats = field(default_factory=Repeats)
    says_nothing: bool = False  # it sends empty frames, so silence is not its way to say so
    is_overdue: bool = False
    missing: float = 0.0  # seconds of misses since it last found a target
    misses: int = 0
    strays: int = 0  # how many of those had a ray somewhere else
    is_missing: bool = False
    fits: int = 0
    misfitting: float = 0.0  # the share of its recent rays that fitted poorly
    off: float = 0.0  # their mean square angle from their targets
    is_misfitting: bool = False
    partner: str = ''  # the only other camera on the target that it last disagreed about
    agreed: tuple[float, str] = (-math.inf, '')  # when it last did with others, and with only whom

    @property
    def period(self) -> float:
        """Of its frames. Bearings have gaps where it found nothing, so the short ones tell."""
        return sorted(self.gaps)[len(self.gaps) // 5] if len(self.gaps) > 1 else math.inf


class CameraHealth:
    def __init__(self, fleet: Fleet, detectors: Detectors) -> None:
        self._fleet, self._detectors = fleet, detectors
        self.records: dict[str, Record] = {}
        self.causes: dict[str, str] = {}  # of the cameras that are not well
        self._repeating: set[str] = set()
        self._unmet_since = math.inf

    def screen(self, frames: Iterable[Frame], tracks: Collection[Track], now: float) -> list[Frame]:
        """Note that they came, and leave out the frozen ones."""
        kept = []
        for frame in frames:
            if (record := self.records.get(frame.camera)) is None:
                record = self.records[frame.camera] = Record(frame, now)
            if (gap := frame.time - record.last.time) > 2e-3:
                record.gaps.append(gap)
            record.last, record.arrival, record.is_overdue = frame, now, False
            record.says_nothing |= not frame.rays
            record.repeats.note(frame, tracks, self._repeating)
            (self._repeating.add if frame.is_repeat else self._repeating.discard)(frame.camera)
            if not record.repeats.is_frozen:
                kept.append(frame)
        return kept

    def note_found(self, camera: str) -> None:
        record = self.records[camera]
        if record.misses:
            if record.is_missing:
                self._detectors.pardon(camera)
            record.missing, record.misses, record.strays, record.is_missing = 0.0, 0, 0, False

    def note_missed(self, camera: str, looks: float, has_stray: bool, others: list[str]) -> None:
        record = self.records[camera]
        record.missing += min(looks * record.period, _LONG_ENOUGH / 3)
        record.misses, record.strays = record.misses + 1, record.strays + has_stray
        record.partner = others[0] if len(others) == 1 else ''

    def note_fit(self, camera: str, off: float, others: Sequence[str], now: float) -> None:
        """Of a ray on a target that `others` see. `off` is its angle from there, or 0 if it fits."""
        record, only = self.records[camera], others[0] if len(others) == 1 else ''
        record.fits = count = min(record.fits + 1, _FITS_KEPT)
        record.misfitting += (bool(off) - record.misfitting) / count
        if off:
            record.off, record.partner = record.off + (off**2 - record.off) / min(count, 5), only
        else:
            record.agreed = now, only

    def note_overdue(self, camera: str) -> None:
        self.records[camera].is_overdue = True

    def disagrees(self, camera: str) -> bool:
        return self.causes.get(camera) == 'misfits'

    def usable(self, rays: list[Ray], track: Track) -> list[Ray]:
        """A disagreeing camera is only tried, while one that is well sees the target."""
        if not self.causes or len(kept := [r for r in rays if not self.disagrees(r.camera)]) == len(rays):
            return rays
        recent = (c for c, ray in track.rays.items() if rays[0].time - ray.time <= _LONG_ENOUGH)
        return kept if kept or not all(map(self.disagrees, recent)) else rays

    def blur(self, track: Track, position: Iterable[float], time: float) -> float:
        """Metres on each axis by which a track may be off that rests on a disagreeing camera."""
        rays = [ray for ray in track.rays.values() if time - ray.time <= _LONG_ENOUGH]
        wrong = [ray for ray in rays if self.disagrees(ray.camera)]
        if len(rays) - len(wrong) >= 2:
            return 0.0
        squares = (self.records[r.camera].off * math.dist(r.origin, position) ** 2 for r in wrong)
        return math.sqrt(max(squares, default=0.0))

    def judge(self, seeing: Collection[str], has_fixes: bool, now: float) -> None:
        """`seeing` are the cameras that keep seeing something that no track explains."""
        self._unmet_since = now if has_fixes or len(seeing) < 2 else min(self._unmet_since, now)
        causes = dict.fromkeys(seeing if now - self._unmet_since > _UNMET else (), 'never_meets')
        blame, slots = self._detectors.blame().tolist(), self._detectors.slots
        for camera, record in self.records.items():
            if record.missing >= _LONG_ENOUGH and blame[slots[camera]] >= _DAMNING:
                record.is_missing = True
            if record.is_missing and camera in seeing:  # as a crooked head that has searched
                record.strays = 2 * record.misses
            least = _SELDOM if record.is_misfitting else _TOO_OFTEN
            record.is_misfitting = record.fits >= _LEAST_FITS and record.misfitting > least
            if cause := self._cause(record, now):
                causes[camera] = cause
        for camera in [camera for camera, cause in causes.items() if cause == 'misfits']:
            # Either of two may be at fault, until one of them agrees with a third.
            if other := self.records.get(partner := self.records[camera].partner):
                if other.agreed[1] == camera or now - other.agreed[0] > _UNMET:
                    causes.setdefault(partner, 'misfits')
        self.causes = causes | self._fleet.silences(now)

    def is_late(self, record: Record, now: float) -> bool:
        waited = now - record.arrival
        return waited > self._fleet.settings.camera_timeout and waited > 3 * max(
            record.gaps or [math.inf]
        )

    def report(self, tracks: Iterable[Track], now: float) -> Health:
        unseen: dict[str, list[str]] = {}
        for track in (track for track in tracks if track.is_confirmed and track.name):
            for camera, missed in track.missed.items():
                if missed < _DAMNING or now - (looked := track.looked[camera]) > _UNSEEN_FOR:
                    continue
                if camera not in track.rays or looked - track.rays[camera].time >= _UNSEEN_AFTER:
                    unseen.setdefault(camera, []).append(track.name)
        causes, figures = self.causes, self._detectors.figures
        return Health(
            {
                camera: Condition(
                    causes.get(camera, ''), (*unseen.get(camera, ()),), *figures(camera)
                )
                for camera in self._fleet.table.present
            }
        )

    def _cause(self, record: Record, now: float) -> str:
        if record.is_overdue or (record.says_nothing and self.is_late(record, now)):
            return 'no_frames'
        if record.is_missing and now - record.arrival > _LONG_ENOUGH:
            return 'no_frames'
        disagrees = record.is_misfitting or (
            record.is_missing and 2 * record.strays > record.misses
        )
        if record.repeats.is_frozen or (disagrees and record.repeats.is_suspect):
            return 'repeats'
        if disagrees:
            return 'misfits'
        return 'finds_nothing' if record.is_missing else ''
