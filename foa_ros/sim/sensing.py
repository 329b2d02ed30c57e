"""What simulated cameras, drivers and the cue report, with the faults that real ones have."""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.joints import driver_positions
from foa_ros.model import geometry
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.observations import (
    Bearing,
    Content,
    Detections,
    ImagePoints,
    Intrinsics,
    JointPositions,
)
from foa_ros.model.site import Mount
from foa_ros.sim.settings import SimSettings

_IMAGE, _CONE = 640, 600  # pixels across the square image, and across the cone within it


class Report(NamedTuple):
    """A message that leaves at the simulated time `due`."""

    due: float
    topic: str
    content: Content
    camera: str | None = None


class Post:
    """Reports that are on their way."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Report]] = []
        self._order = count()

    def send(self, reports: Sequence[Report]) -> None:
        for report in reports:
            heapq.heappush(self._heap, (report.due, next(self._order), report))

    def due(self, now: float) -> Iterator[Report]:
        while self._heap and self._heap[0][0] <= now:
            yield heapq.heappop(self._heap)[2]


class Exposure(NamedTuple):
    """One frame of each camera, and what lies in view: one entry for each camera and target."""

    times: Floats
    angles: Floats  # (cameras, 2)
    working: Ints  # the cameras that have not failed
    cameras: Ints
    names: list[str]
    offsets: Floats  # in the cameras' true base frames


class Sensors:
    def __init__(self, mounts: Sequence[Mount], seed: int) -> None:
        self._mounts = mounts
        # Streams of their own, so that what the cameras see cannot change how the crowd moves.
        self._noise, self._detection, self._cue = (
            np.random.default_rng([seed, k]) for k in (1, 2, 3)
        )
        self.epoch = 0  # the stamp of the time 0

    def stamp(self, time: float) -> int:
        return self.epoch + round(time * 1e9)

    def views(self, settings: SimSettings) -> Floats:
        return np.array([mount.field_of_view or settings.field_of_view for mount in self._mounts])

    def cue(
        self, start: float, end: float, ids: list[str], positions: Floats, settings: SimSettings
    ) -> Iterator[Report]:
        is_due = not settings.cue_rate or _ticks(start, end, settings.cue_rate) or not start
        if settings.cue and is_due and not 0 < settings.cue_duration < end:
            noisy = positions + self._cue.normal(0, settings.cue_noise, positions.shape)
            detections = Detections(noisy, ids, None, settings.frame_id, self.stamp(end))
            yield Report(end + settings.cue_delay, 'target_points', detections)

    def joints(
        self, start: float, end: float, path: Floats, working: Ints, settings: SimSettings
    ) -> Iterator[Report]:
        for time in _ticks(start, end, settings.joint_rate) if settings.joint_rate else [end]:
            shares = np.full(path.shape[1], (time - start) / (end - start or 1.0))
            angles = along(path, shares).tolist()
            for camera in working.tolist():
                mount = self._mounts[camera]
                positions = driver_positions(mount.joints, angles[camera])
                state = JointPositions(mount.joints.names, positions, self.stamp(time))
                yield Report(time, 'joint_states', state, mount.id)

    def frames(self, seen: Exposure, is_level: bool, settings: SimSettings) -> Iterator[Report]:
        pan, tilt = geometry.pan_tilt(seen.offsets)
        noise = self._noise.normal(0, settings.bearing_noise, (2, len(pan)))
        # On level ground the height is known, so only the pan is noisy.
        tilt_noise = 0.0 if is_level else noise[1]
        directions = geometry.direction_of(pan + noise[0] / np.cos(tilt), tilt + tilt_noise)
        heads = geometry.rotation_matrices(geometry.quaternions_of(*seen.angles.T))
        found: dict[int, list[tuple[str, Floats]]] = {c: [] for c in seen.working.tolist()}
        for row in np.flatnonzero(
            self._detection.random(len(pan)) < settings.detection_probability
        ):
            found[int(seen.cameras[row])].append((seen.names[row], directions[row]))
        views, draws = self.views(settings), self._detection.random(len(seen.working))
        for camera in seen.working[draws < settings.false_detections].tolist():
            name = found[camera].pop()[0] if settings.output == 'labelled' and found[camera] else ''
            if name or settings.output != 'labelled':
                found[camera].append((name, heads[camera] @ self._anywhere_in(views[camera])))
        for camera, items in found.items():
            mount, time = self._mounts[camera], float(seen.times[camera])
            due, stamp = time + settings.bearing_delay, self.stamp(time)
            if settings.output == 'pixels':
                local = np.array([way for _, way in items]).reshape(-1, 3) @ heads[camera]
                lens, image = _photographed(local, views[camera], stamp)
                yield Report(due, 'camera_info', lens, mount.id)
                yield Report(due, 'image_points', image, mount.id)
                continue
            for name, direction in items:
                label = name if settings.output == 'labelled' else ''
                yield Report(due, 'bearings', Bearing(mount.id, label, direction.tolist(), stamp))

    def _anywhere_in(self, view: float) -> Floats:
        ahead, turn = (
            self._detection.uniform(math.cos(view / 2), 1),
            self._detection.uniform(0, math.tau),
        )
        aside = math.sqrt(1 - ahead**2)
        return np.array([ahead, aside * math.cos(turn), aside * math.sin(turn)])


def along(path: Floats, shares: Floats) -> Floats:
    """Each head's angles at its own share of a path of shape (times, heads, 2)."""
    places, heads = shares * (len(path) - 1), np.arange(path.shape[1])
    before = np.clip(places.astype(int), 0, max(len(path) - 2, 0))
    first, second = path[before, heads], path[np.minimum(before + 1, len(path) - 1), heads]
    return np.asarray(first + (places - before)[:, None] * (second - first))


def _ticks(start: float, end: float, rate: float) -> list[float]:
    first, last = (math.floor(time * rate + 1e-6) for time in (start, end))
    return [tick / rate for tick in range(first + 1, last + 1)]


def _photographed(directions: Floats, view: float, stamp: int) -> tuple[Intrinsics, ImagePoints]:
    """A pinhole camera, or a fisheye for a view that no pinhole has."""
    is_pinhole, centre = view < 2.5, _IMAGE / 2
    focal = _CONE / 2 / (math.tan(view / 2) if is_pinhole else view / 2)
    aside = np.linalg.norm(directions[:, 1:], axis=1) + 1e-300
    angles = np.arctan2(aside, directions[:, 0])
    radii = focal * (np.tan(angles) if is_pinhole else angles)
    pixels = centre - directions[:, 1:] * (radii / aside)[:, None]
    matrix = focal, 0.0, centre, 0.0, focal, centre, 0.0, 0.0, 1.0
    model, terms = ('plumb_bob', 5) if is_pinhole else ('equidistant', 4)
    lens = Intrinsics((_IMAGE, _IMAGE), matrix, model, (0.0,) * terms, stamp=stamp)
    return lens, ImagePoints(pixels, stamp)
