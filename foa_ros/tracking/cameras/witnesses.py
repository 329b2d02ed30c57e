"""Hold what a camera found or missed against what others saw of the same target.

A miss may be the target's fault, since it can leave. So it counts against a camera only while
another one, or a detector that cameras have borne out, vouches for the target.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.rays import Frame, Ray
from foa_ros.model.arrays import Ints
from foa_ros.tracking.cameras import visibility
from foa_ros.tracking.cameras.detectors import Detectors, bins_of
from foa_ros.tracking.cameras.health import CameraHealth
from foa_ros.tracking.state.track import Track, predicted

_VOUCHES = 1.0  # seconds for which a ray or a detection speaks for its target
_IN_SIGHT = 3.0  # `Track.missed` below which a ray is a find, and no chance fit of clutter
_SETTLING = 0.5  # seconds after a head has arrived, beside its frames' delay


class Look(NamedTuple):
    frame: Frame
    track: Track
    ray: Ray | None  # that fits the track, or has its label
    off: float  # radians from the track, if that is too much; else 0
    fits: bool
    missed: float  # as `Track.missed`, from now on
    in_view: float  # the chance of that, times the number of frames
    distance: float
    has_stray: bool  # the frame has a ray that no target explains


class Witnesses:
    def __init__(self, fleet: Fleet, detectors: Detectors, health: CameraHealth) -> None:
        self._fleet, self._detectors, self.health = fleet, detectors, health
        self._watches: dict[str, tuple[Track, float]] = {}  # by head: and up to when it is counted

    def hear(self, looks: Sequence[Look], slots: Ints, bins: Ints, now: float) -> None:
        health, seers = self.health, dict[Track, list[str]]()
        weights, found = [0.0] * len(looks), [False] * len(looks)
        for row, (frame, track, ray, off, fits, missed, in_view, distance, has_stray) in enumerate(
            looks
        ):
            camera = frame.camera
            track.note_look(camera, frame.time, missed, ray if fits else None, distance)
            if not track.is_confirmed:
                continue
            if (own := seers.get(track)) is None:
                since = frame.time - _VOUCHES
                own = seers[track] = [
                    *islice(
                        (
                            c
                            for c, r in track.rays.items()
                            if r.time > since and c not in track.contradicted
                        ),
                        3,
                    )
                ]
            others = [other for other in own if other != camera]
            if ray and others:
                health.note_fit(camera, off, others, now)
            if not others and not (track.rays and now - track.detected <= _VOUCHES):
                continue
            if fits and missed < _IN_SIGHT:
                weights[row], found[row] = 1.0, True
                health.note_found(camera)
            else:  # one error of a track would repeat in every frame, so a doubt counts manyfold
                weights[row] = max(in_view, 1.0) * min(in_view, 1.0) ** 4
                health.note_missed(camera, weights[row], has_stray or bool(ray), others)
        self._detectors.note_looks(slots, bins, np.array(weights), np.array(found, dtype=bool))

    def watch(self, targets: Mapping[str, Track], now: float, max_speed: float) -> None:
        """Bearings cannot say "nothing", nor can a dead camera. So each frame that a head on its
        target does not send is a miss.
        """
        earlier, self._watches, overdue = self._watches, {}, []
        for camera, track in targets.items():
            if not (
                (record := self.health.records.get(camera)) and self._fleet.table.has_pose(camera)
            ):
                continue
            time = now - (record.arrival - record.last.time)  # of the frame that should be here now
            same, since = earlier.get(camera, (None, 0.0))
            since = since if same is track else now + _SETTLING
            last = record.last.time if record.last.is_image else track.looked.get(camera, -math.inf)
            if (count := (time - max(since, last + record.period / 2)) // record.period) >= 1:
                since = max(since, last + record.period / 2) + count * record.period
                overdue.append((record.last._replace(time=time), track, count))
            self._watches[camera] = track, since
        if overdue:
            self._miss(*zip(*overdue, strict=True), now, max_speed)

    def _miss(
        self,
        frames: Sequence[Frame],
        tracks: Sequence[Track],
        counts: Sequence[float],
        now: float,
        max_speed: float,
    ) -> None:
        cameras, table = [frame.camera for frame in frames], self._fleet.table
        mean, covariance = predicted(
            tracks, np.array([f.time for f in frames]), max_speed
        ).mixture()
        origins = np.array([table.pose_at(frame.camera, frame.time)[0][:3] for frame in frames])
        points, sigmas = mean[:3].T, np.sqrt(np.abs(np.trace(covariance[:3, :3])) / 2) + 1e-12
        distances = np.linalg.norm(points - origins, axis=1) + 1e-9
        room = np.array([table.mount(camera).view / 3 for camera in cameras])
        doubts = np.cross(points - origins, [0, 0, 1]) * (sigmas / distances)[:, None]
        in_view = visibility.chances_in_cone(room, sigmas / distances)
        in_view *= visibility.are_clear(cameras, origins, points, doubts, self._fleet)
        slots = self._detectors.slots_of(cameras)
        bins = bins_of(np.array([frame.pixel for frame in frames]), distances)
        odds = -np.log1p(-in_view * self._detectors.chances(slots, bins)) * counts
        rows = zip(frames, tracks, odds.tolist(), in_view.tolist(), counts, strict=True)
        looks = [
            Look(
                frame,
                track,
                None,
                0.0,
                False,
                track.missed_by(frame.camera) + more,
                p**4 * count if count > 1 else p,
                0.0,
                False,
            )
            for frame, track, more, p, count in rows
        ]
        kept = np.flatnonzero(in_view)
        self.hear([looks[row] for row in kept], slots[kept], bins[kept], now)

    def find_overdue(
        self,
        blank: Callable[[str, float], Frame | None],
        tracks: Sequence[Track],
        now: float,
        max_speed: float,
    ) -> None:
        """A detector may say nothing while it finds nothing. It is overdue once a target is there."""
        late = [
            c
            for c, r in self.health.records.items()
            if not r.is_overdue and self.health.is_late(r, now)
        ]
        frames = [frame for camera in late if (frame := blank(camera, now))]
        if frames and (
            tracks := [t for t in tracks if t.is_confirmed and t.is_located(now - _VOUCHES, 0.0)]
        ):
            mean, covariance = predicted(tracks, now, max_speed).mixture()
            doubts, asked = covariance[:3, :3].transpose(2, 0, 1), np.ones((len(frames), 1), bool)
            of, _, chances = visibility.chances_in_view(
                frames, tracks, mean[:3].T, doubts, asked, self._fleet
            )
            for row in of[chances > 0.9].tolist():
                self.health.note_overdue(frames[row].camera)
