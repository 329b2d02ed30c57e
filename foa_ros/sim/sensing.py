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
    JointPositions,
)
from foa_ros.model.site import Mount
from foa_ros.sim import imaging
from foa_ros.sim.boxes import WanderingBoxes
from foa_ros.sim.settings import SimSettings

_CLUTTER_RANGE = 100.0  # metres at which a target would look like a false box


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
    views: Floats
    working: Ints  # the cameras that have not failed
    cameras: Ints
    names: list[str]
    offsets: Floats  # in the cameras' true base frames
    heights: Floats  # of the targets, in metres


class _Found(NamedTuple):
    name: str
    offset: Floats
    size: Sequence[float]  # the width and height that it shows, in metres


class Sensors:
    def __init__(self, mounts: Sequence[Mount], seed: int) -> None:
        self._mounts, self._noisy_pixels = mounts, np.array([m.noisy_pixels for m in mounts])
        # Streams of their own, so that what the cameras see cannot change how the crowd moves.
        self._noise, self._detection, self._cue = (
            np.random.default_rng([seed, k]) for k in (1, 2, 3)
        )
        self._last: dict[int, list[_Found]] = {}  # each camera's frame
        self._boxes = WanderingBoxes(seed)
        self.epoch = 0  # the stamp of the time 0

    def stamp(self, time: float) -> int:
        return self.epoch + round(time * 1e9)

    def cue(
        self, start: float, end: float, ids: list[str], positions: Floats, settings: SimSettings
    ) -> Iterator[Report]:
        is_due = not settings.cue_rate or _ticks(start, end, settings.cue_rate) or not start
        if settings.cue and is_due and not 0 < settings.cue_duration < end:
            noisy = positions + self._cue.normal(0, settings.cue_noise, positions.shape)
            detections = Detections(noisy, ids, None, settings.frame_id, self.stamp(end))
            yield Report(end + settings.cue_delay, 'target_points', detections)

    def joints(
        self,
        start: float,
        end: float,
        path: Floats,
        goals: Floats,
        working: Ints,
        settings: SimSettings,
    ) -> Iterator[Report]:
        """`goals` are the commands that the heads have been given, or NaN."""
        is_goal = np.isin([mount.id for mount in self._mounts], settings.goals_as_joints)[:, None]
        for time in _ticks(start, end, settings.joint_rate) if settings.joint_rate else [end]:
            shares = np.full(path.shape[1], (time - start) / (end - start or 1.0))
            angles = np.where(is_goal & ~np.isnan(goals), goals, along(path, shares)).tolist()
            for camera in working.tolist():
                if (mount := self._mounts[camera]).id not in settings.stopped_joints:
                    positions = driver_positions(mount.joints, angles[camera])
                    state = JointPositions(mount.joints.names, positions, self.stamp(time))
                    yield Report(time, 'joint_states', state, mount.id)

    def frames(self, seen: Exposure, is_level: bool, settings: SimSettings) -> Iterator[Report]:
        heads = geometry.rotation_matrices(geometry.quaternions_of(*seen.angles.T))
        views, swapped = seen.views, settings.swapped_cameras
        known = [name for name in swapped if name in {mount.id for mount in self._mounts}]
        senders = dict(zip(known, known[1:] + known[:1], strict=True))
        for camera, items in self._detect(seen, heads, is_level, settings).items():
            name, time = self._mounts[camera].id, float(seen.times[camera])
            due, stamp, sender = (
                time + settings.bearing_delay,
                self.stamp(time),
                senders.get(name, name),
            )
            items = [item._replace(offset=item.offset @ heads[camera]) for item in items]
            if name in settings.frozen_cameras:
                items = self._last.get(camera, items)
            self._last[camera] = items
            if settings.output == 'pixels':
                rows = np.reshape([(*offset, *size) for _, offset, size in items], (-1, 5))
                shown = rows[:, :3], rows[:, 3:], views[camera], stamp
                lens, image = imaging.photographed(*shown, settings)
                yield Report(due, 'camera_info', lens, sender)
                yield Report(due, 'image_points', image, sender)
                continue
            for target, offset, _ in items:
                label = target * (settings.output == 'labelled')
                way = heads[camera] @ offset / math.hypot(*offset)
                yield Report(due, 'bearings', Bearing(sender, label, way.tolist(), stamp))

    def _detect(
        self, seen: Exposure, heads: Floats, is_level: bool, settings: SimSettings
    ) -> dict[int, list[_Found]]:
        """By camera, what its detector finds, with offsets in its base frame."""
        offsets, sizes = self._boxes.of(
            seen.cameras, seen.names, seen.offsets, seen.heights, settings
        )
        (pan, tilt), rng = geometry.pan_tilt(offsets), self._detection
        views, distances = seen.views, np.linalg.norm(seen.offsets, axis=1) + 1e-9
        by_lens = self._noisy_pixels / imaging.focal_of(views, settings)
        sigmas = np.hypot(settings.bearing_noise, by_lens)[seen.cameras]
        noise = self._noise.normal(0, sigmas, (2, len(pan)))
        # On level ground the height is known, so only the pan is noisy.
        tilt_noise = 0.0 if is_level else noise[1]
        directions = geometry.direction_of(pan + noise[0] / np.cos(tilt), tilt + tilt_noise)
        chances = imaging.chances_of(distances, views[seen.cameras], settings)
        for camera in seen.working.tolist() if settings.blind_cameras or settings.occlusion else ():
            rows = np.flatnonzero(seen.cameras == camera)
            if self._mounts[camera].id in settings.blind_cameras:
                chances[rows] = 0.0
            elif settings.occlusion and len(rows) > 1:
                local = seen.offsets[rows] @ heads[camera]
                chances[rows[imaging.are_hidden(local, views[camera], settings)]] = 0.0
        found: dict[int, list[_Found]] = {c: [] for c in seen.working.tolist()}
        for row in np.flatnonzero(rng.random(len(pan)) < chances):
            found[int(seen.cameras[row])].append(
                _Found(seen.names[row], directions[row] * distances[row], sizes[row])
            )
        draws = rng.random(len(seen.working)) < settings.false_detections
        for (camera, own), is_false in zip(found.items(), draws.tolist(), strict=True):
            names = [''] * settings.clutter
            if is_false and (own or settings.output != 'labelled'):
                names.append(own.pop()[0] if settings.output == 'labelled' else '')
            for name in names:
                way = heads[camera] @ imaging.anywhere_in(views[camera], settings, rng)
                own.append(_Found(name, _CLUTTER_RANGE * way, imaging.size_of(settings)))
        return found


def along(path: Floats, shares: Floats) -> Floats:
    """Each head's angles at its own share of a path of shape (times, heads, 2)."""
    places, heads = shares * (len(path) - 1), np.arange(path.shape[1])
    before = np.clip(places.astype(int), 0, max(len(path) - 2, 0))
    first, second = path[before, heads], path[np.minimum(before + 1, len(path) - 1), heads]
    return np.asarray(first + (places - before)[:, None] * (second - first))


def _ticks(start: float, end: float, rate: float) -> list[float]:
    first, last = (math.floor(time * rate + 1e-6) for time in (start, end))
    return [tick / rate for tick in range(first + 1, last + 1)]
