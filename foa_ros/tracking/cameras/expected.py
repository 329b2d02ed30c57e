"""Frames that should have come. Bearings cannot say "nothing", nor can a camera without power."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from foa_ros.fleet.casting import RayCaster
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.rays import Frame
from foa_ros.tracking.cameras import visibility
from foa_ros.tracking.cameras.detectors import bins_of
from foa_ros.tracking.cameras.health import CameraHealth
from foa_ros.tracking.cameras.witnesses import VOUCHES, Looks
from foa_ros.tracking.state.history import mixture_at, predicted
from foa_ros.tracking.state.track import Track

_SETTLING = 0.5  # seconds after a head has arrived, beside its frames' delay


class Expected:
    def __init__(self, fleet: Fleet, health: CameraHealth) -> None:
        self._fleet, self._health = fleet, health
        self._watches: dict[str, tuple[Track, float]] = {}  # by head, and up to when it is counted

    def watch(self, targets: Mapping[str, Track], now: float, max_speed: float) -> None:
        """Each frame that a head on its target does not send is a miss."""
        earlier, self._watches, overdue = self._watches, {}, []
        for camera, track in targets.items():
            record = self._health.records.get(camera)
            if not (record and self._fleet.table.has_pose(camera)):
                continue
            last, period = record.last, record.period
            time = now - (record.arrival - last.time)  # of the frame that should be here by now
            same, counted = earlier.get(camera, (None, 0.0))
            counted = counted if same is track else now + _SETTLING
            answered = last.time if last.is_image else track.last_look(camera)
            if (
                period < math.inf
                and (count := (time - max(counted, answered + period / 2)) // period) > 0
            ):
                counted = max(counted, answered + period / 2) + count * period
                overdue.append((last._replace(time=time), track, count))
            self._watches[camera] = track, counted
        if overdue:
            frames, tracks, counts = zip(*overdue, strict=True)
            self._miss(frames, tracks, counts, now, max_speed)

    def _miss(
        self,
        frames: Sequence[Frame],
        tracks: Sequence[Track],
        counts: Sequence[float],
        now: float,
        max_speed: float,
    ) -> None:
        cameras, times = [f.camera for f in frames], np.array([f.time for f in frames])
        table, witnesses = self._fleet.table, self._health.witnesses
        mean, covariance = predicted(tracks, times, max_speed).mixture()
        origins = np.array([table.pose_at(frame.camera, frame.time)[0][:3] for frame in frames])
        points = mean[:3].T
        distances = np.linalg.norm(points - origins, axis=1) + 1e-9
        sigmas = np.sqrt(np.abs(np.trace(covariance[:3, :3])) / 2) / distances + 1e-12
        sigmas = np.hypot(sigmas, [frame.doubt for frame in frames])
        doubts = np.cross(points - origins, [0, 0, 1]) * sigmas[:, None]
        room = np.array([self._fleet.view_of(camera) / 3 for camera in cameras])
        in_view = visibility.chances_in_cone(room, sigmas)
        in_view *= visibility.are_clear(cameras, origins, points, doubts, self._fleet)
        slots = witnesses.detectors.slots_of(cameras)
        bins = bins_of(np.array([frame.pixel for frame in frames]), distances)
        odds = -np.log1p(-in_view * witnesses.detectors.chances(slots, bins)) * counts
        for frame, track, more in zip(frames, tracks, odds.tolist(), strict=True):
            track.note_look(frame.camera, frame.time, track.missed_by(frame.camera) + more)
        weights, never = visibility.blame_for(in_view) * counts, np.zeros(len(slots), dtype=bool)
        looks = Looks(slots, np.arange(len(slots)), bins, weights, never, never, np.empty(0))
        witnesses.hear(looks, tracks, times.min(), now)

    def find_overdue(
        self, caster: RayCaster, tracks: Sequence[Track], now: float, max_speed: float
    ) -> None:
        """A detector may say nothing while it finds nothing, but not with a target before it."""
        frames = [
            f for camera in self._health.quiet if (f := caster.blank(camera, now, self._fleet))
        ]
        tracks = [t for t in tracks if frames and t.is_confirmed and t.is_located(now - VOUCHES, 0)]
        due: set[str] = set()
        if tracks:
            (means, doubts), asked = mixture_at(tracks, now, max_speed), np.ones((1, 1), dtype=bool)
            of, _, chances = visibility.chances_in_view(
                frames, tracks, means[:, :3], doubts, asked, self._fleet
            )
            due = {frames[row].camera for row in of[chances > 0.9].tolist()}
        self._health.note_due(due, now)
