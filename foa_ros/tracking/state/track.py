"""One target: its names, what speaks for it and against it, and whether it lives."""

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.rays import Box, Ray
from foa_ros.model.arrays import Bools, Floats
from foa_ros.tracking.state import kalman, stature
from foa_ros.tracking.state.history import History, Row

# A score is the log of the odds that the target is there.
_CONFIRMING, _SURE = 3.0, 12.0
_FALL, _FIRST_FALL = 8.0, 4.0  # from its peak, by which a confirmed track ends, and another one
_GRACE = 0.5  # seconds for which a confirmed one outlasts that: all may blink together
_NEVER_SEEN, _MOST_MISSED = 2.0, 14.0  # of `missed`
_ON_TRIAL = 0.9  # seconds, for vague rays: those that meet by chance do so frame after frame
_SETTLING = 0.25  # seconds
_ON_ONE_CAMERA = 3.0  # times the timeout, for which the rays of a single camera keep a track
_COASTING = 1.0  # seconds at least for which a silent target is taken to move on, not to stand

Alias = tuple[str, str]  # a source, and its name for a track


class Detection(NamedTuple):
    time: float
    source: str
    row: Row
    slow: float = 0.0  # the σ on each axis that is not jitter
    own: tuple[float, float] = 0.0, 0.0  # its σ and that part, were it known to have no bias


class Track(History):
    """Anyone may read its fields, and only this class changes them.

    `name` is a source's name for it, or one that was made up. `key` outlives a change of name, and
    of two tracks that are joined the elder's goes on. `serial` never changes.
    """

    def __init__(self, key: int, state: Floats, time: float, now: float) -> None:
        self.key = self.serial = key
        self.name, self.is_named = '', False
        self.is_confirmed = self.is_hidden = self.has_label = False
        self.score = self._peak = 0.0
        self._doubted = math.inf  # since when its score has been too low
        self.heard = self.placed = now  # by arrival; `placed` needs more than one ray
        self.aliases: dict[Alias, float] = {}  # when each was last heard
        self.priorities: dict[str, float] = {}  # by source
        self.detection: Detection | None = None  # the newest
        self.detected = -math.inf  # when that arrived
        self.is_exact = False  # its source shows no noise
        self.detections = 0
        self.size: tuple[float, float] | None = None  # width and height of its boxes, in metres
        self.stature = stature.Stature()
        self.doubt = 0.0  # metres by which the errors of its cameras may have misplaced it
        self.by_height: Floats | None = None  # of that, one σ of its height, along its boxes' rays
        self._pace = 0.0  # seconds between the last two times that it was heard
        self._waited = 0.0  # seconds since it was placed, for which no camera was meant to see it
        self.restart(state, time)

    def restart(self, state: Floats, time: float) -> None:
        super().__init__(state, time)
        self.disputed = -math.inf  # when rays of its label last fitted another place as well
        self.rays: dict[str, Ray] = {}  # each camera's newest that fitted
        self.contradicted: set[str] = set()  # the cameras that have since seen it elsewhere
        # By camera: the log of the odds against a clear sight, less those after a sure detection.
        self.missed: dict[str, float] = {}
        self.looked: dict[str, float] = {}  # when that last changed

    @property
    def priority(self) -> float:
        return max(self.priorities.values()) if self.priorities else 1.0

    @property
    def is_settled(self) -> bool:
        """A third source has borne it out, for longer than a wrong velocity could hide."""
        is_old = self.newest.time - self.began > _SETTLING
        return is_old and len(self.rays) + bool(self.detections) > 2

    def take(self, rays: Sequence[Ray]) -> bool:
        """Rays in order of time, within `kalman.SPAN`. False if the history is newer."""
        numbers: list[float] = []
        cameras = []
        if self.by_height is not None and any(self._is_new(ray) for ray in rays):
            # The filter has taken the ranges for independent ones, and would not give way.
            self.widen(self.by_height)
            self.by_height = None
        for ray in rays:
            numbers += *ray.origin, *ray.direction, ray.noise, ray.time
            cameras.append(ray.camera)
            if box := ray.ranged:
                numbers += self._range_row(ray, box)
                cameras.append(ray.camera)
        if not self.add(rays[-1].time, numbers, cameras):
            return False
        newest = self.rays
        for ray in rays:
            if (camera := ray.camera) not in newest:
                self.missed.setdefault(camera, 0.0)
            elif ray.time < newest[camera].time:
                continue
            newest[camera] = ray
            if self.contradicted:
                self.contradicted.discard(camera)
        return True

    def _is_new(self, ray: Ray) -> bool:
        return (last := self.rays.get(ray.camera)) is None or ray.time - last.time > _COASTING

    def _range_row(self, ray: Ray, box: Box) -> Row:
        distance = math.dist(self.newest.state[-1, 1:4].tolist(), ray.origin) + 1e-9
        found, sigma = self.stature.range_of(box, ray.time)
        point = (start + found * way for start, way in zip(ray.origin, ray.direction, strict=True))
        return *point, *ray.direction, -sigma * distance, ray.time

    def measure_height(self, time: float) -> None:
        """Where the rays of several cameras cross, their boxes tell how tall it is."""
        then, state = self.newest.time, self.newest.state[-1]
        if time - self.stature.time < stature.PERIOD:
            return
        rays = [ray for ray in self.rays.values() if time - ray.time < stature.PERIOD]
        if len(rays) > 1 and any(ray.ranged for ray in rays):
            points = state[1:4] + np.outer([ray.time - then for ray in rays], state[4:7])
            found = self.stature.measured(rays, points, time)
            # A ghost should die of its boxes' misfit. A child should not, where rays surely meet.
            is_sure = len(rays) > 2 or not any(ray.doubt for ray in rays)
            if self.is_confirmed or (is_sure and abs(found.mean) > 3 * stature.SPREAD):
                self.stature = found

    def recent_detections(self) -> list[Detection]:
        pairs = (pair for own in self.history for pair in zip(own.sources, own.rows, strict=True))
        return [Detection(row[7], source, row) for source, row in pairs if not any(row[3:6])]

    def vagueness(self, point: Sequence[float]) -> float:
        """Metres within which its cameras cannot tell whether a detection is biased."""
        recent = (ray for ray in self.rays.values() if self.newest.time - ray.time < _COASTING)
        spans = [(r.doubt**2 - r.risk**2) ** 0.5 * math.dist(r.origin, point) / 2 for r in recent]
        return max(self.doubt, min(spans)) if spans else 0.0

    def missed_by(self, camera: str) -> float:
        return self.missed.get(camera, _NEVER_SEEN)

    def last_look(self, camera: str) -> float:
        """The time of that camera's newest frame that has counted, for it or against."""
        ray = self.rays.get(camera)
        return max(self.looked.get(camera, -math.inf), ray.time if ray else -math.inf)

    def note_look(self, camera: str, time: float, missed: float) -> None:
        self.missed[camera], self.looked[camera] = min(max(missed, 0.0), _MOST_MISSED), time

    def note_box(self, size: Sequence[float], distance: float) -> None:
        self.size = size[0] * distance, size[1] * distance

    def note_doubt(self, doubt: float, by_height: Floats) -> None:
        self.doubt, self.by_height = doubt, by_height if by_height.any() else None

    def contradict(self, camera: str) -> None:
        self.contradicted.add(camera)

    def weigh(self, evidence: float, now: float, is_first: bool = False) -> None:
        """Add a log likelihood ratio to the score."""
        self.score = min(self.score + evidence, _SURE)
        self._peak = self.score if is_first else max(self._peak, self.score)
        if self.score >= _CONFIRMING and not self.is_confirmed:
            is_new, rays = self.newest.time - self.began < _ON_TRIAL, self.rays.values()
            self.is_confirmed = not (is_new and all(r.is_vague and not r.ranged for r in rays))
        is_low = self.score < self._peak - (_FALL if self.is_confirmed else _FIRST_FALL)
        self._doubted = min(self._doubted, now) if is_low else math.inf

    def dispute(self, now: float) -> None:
        self.disputed = -math.inf if self.is_settled else now

    def is_sure(self, now: float) -> bool:
        return self.is_confirmed and self._doubted == math.inf and now - self.disputed > _GRACE

    def is_refuted(self, now: float, timeout: float) -> bool:
        """By its score. Cameras that find nothing do not overrule a detector that does."""
        return now - self._doubted >= _GRACE * self.is_confirmed and now - self.detected > timeout

    def hear(self, now: float, is_placed: bool) -> None:
        self.heard, self._pace = now, now - self.heard or self._pace
        if is_placed:
            self.placed, self._waited = now, 0.0

    def detect(self, detection: Detection, is_exact: bool, priority: float, now: float) -> None:
        if self.detection is None or detection.time >= self.detection.time:
            self.detection, self.is_exact = detection, is_exact
        self.hear(now, is_placed=True)
        self.detected, self.priorities[detection.source] = now, priority
        self.detections += 1
        if self.is_confirmed:
            self.confirm()

    def forget_source(self, source: str) -> None:
        self.priorities.pop(source, None)

    def wait(self, start: float, end: float, most: float) -> None:
        """Its timeouts stand still for that span, up to `most` seconds since it was placed."""
        self._waited = min(self._waited + max(end - max(start, self.placed), 0.0), most)

    def is_lost(self, now: float, timeout: float, is_awaited: bool) -> bool:
        """A ray of its label that is yet to be weighed makes it `is_awaited`."""
        is_silent = now - self._waited - self.heard > timeout and not is_awaited
        return is_silent or now - self._waited - self.placed > _ON_ONE_CAMERA * timeout

    def confirm(self) -> None:
        """A label or a detector vouches for it."""
        self.score = self._peak = _SURE
        self.is_confirmed, self._doubted = True, math.inf

    def label(self) -> None:
        self.has_label = True
        self.confirm()

    def hide(self, is_hidden: bool = True) -> None:
        """A track is hidden while it only claims to be another."""
        self.is_hidden = is_hidden

    def rename(self, name: str, is_given: bool) -> None:
        self.name, self.is_named = name, is_given

    def answer_to(self, alias: Alias, now: float) -> None:
        self.aliases[alias] = now

    def drop_alias(self, alias: Alias) -> None:
        del self.aliases[alias]

    def absorb(self, other: 'Track') -> None:
        """Go on with its own filter and name, and with all else that was known of `other`."""
        self.key = min(self.key, other.key)  # whoever follows the elder by its key follows on
        self.aliases |= other.aliases
        self.priorities = other.priorities | self.priorities
        if other.is_confirmed:
            self.confirm()
        self.has_label |= other.has_label
        self.detections += other.detections
        self.is_hidden = False

    def retire(self) -> None:
        self.name, self.aliases = '', {}

    def has_current_motion(self, now: float) -> bool:
        """Whether it has shown a velocity, and its next measurement is not overdue."""
        is_due = now >= self.heard + max(_COASTING, 1.5 * self._pace)
        return (self.detections > 2 or bool(self.rays)) and not is_due

    def is_ranged(self, since: float) -> bool:
        """Whether a box has told its distance since that time."""
        recent = (ray for camera, ray in self.rays.items() if camera not in self.contradicted)
        return any(ray.ranged and ray.time >= since for ray in recent)

    def is_located(self, since: float, min_angle: float, by: Container[str] | None = None) -> bool:
        """Whether rays that cross at some angle have both been seen since that time."""
        since, most = since - 1e-6, math.cos(min_angle)
        recent: list[Sequence[float]] = []
        for camera, ray in self.rays.items():
            is_left_out = camera in self.contradicted or (by is not None and camera not in by)
            if ray.time >= since and not is_left_out:
                x, y, z = ray.direction
                for other in recent:
                    if abs(x * other[0] + y * other[1] + z * other[2]) < most:
                        return True
                recent.append(ray.direction)
        return False


def are_moving(tracks: Sequence[Track], states: Floats, now: float) -> Bools:
    """Which velocities are current, and more than noise."""
    _, velocities, _, spreads = kalman.summary(states)
    is_current = np.array([track.has_current_motion(now) for track in tracks], dtype=bool)
    return np.asarray(is_current & (np.linalg.norm(velocities, axis=1) > 2 * spreads))
