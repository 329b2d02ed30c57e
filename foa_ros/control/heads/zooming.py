"""The views of the heads that can zoom, and their aims within a target's doubt."""

import math
from collections.abc import Collection

import numpy as np

from foa_ros.control.cover import Cover
from foa_ros.control.finds import Finds
from foa_ros.control.heads.gaze import Gaze, Sighting
from foa_ros.control.heads.head import Head
from foa_ros.control.heads.outlook import Outlook
from foa_ros.control.heads.searching import Search
from foa_ros.control.optics import Image
from foa_ros.control.settings import AssignerSettings
from foa_ros.fleet.errors import left_and_up
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import in_3d, rotation_matrices

# By how much a target may leave its predicted path: m/s, a share of its speed, and m/s².
_DRIFT, _DRIFT_BY_SPEED, _SWERVE = 0.5, 0.1, 2.0
_FOUND_FOR = 1.0  # seconds since a camera's last ray, for which it has its target
_USUAL_AGE = 0.4  # seconds, of a sighting


class Zooming:
    def __init__(self, fleet: Fleet, cover: Cover, finds: Finds, search: Search) -> None:
        self._fleet, self._cover, self._finds, self._search = fleet, cover, finds, search
        self.gazes: dict[str, Gaze] = {}

    def keep(self, cameras: Collection[str]) -> None:
        """Only these have a target."""
        self.gazes = {camera: gaze for camera, gaze in self.gazes.items() if camera in cameras}

    def follow(
        self,
        head: Head,
        target: str,
        offset: Floats,
        rotation: Floats,
        outlook: Outlook,
        settings: AssignerSettings,
    ) -> tuple[Floats, float, bool]:
        """In place of the `offset` of its track: the one to aim at, and what `Gaze.look` adds."""
        camera, distance = head.mount.id, float(np.linalg.norm(offset)) + 1e-9
        if (gaze := self.gazes.get(camera)) is None or gaze.target != target:
            gaze = self.gazes[camera] = Gaze(target)
        axes = left_and_up(offset[None] / distance)[0]
        seen = self._sighting(head, target, distance, axes, rotation, outlook, settings)
        head.has_found = seen.is_found is None or bool(self._finds.of(camera, target, outlook.now))
        rules = Image.of(self._fleet, camera), settings.target_pixels, settings.dead_band
        aside, level, is_tight = gaze.look(head, seen, *rules, outlook.now)
        return offset + distance * aside @ axes, level, is_tight

    def level_to_search(self, head: Head, outlook: Outlook, settings: AssignerSettings) -> float:
        """The widest view that finds a usual target at its range, or else across half the site."""
        if not (size := self._finds.usual_size(settings.target_size)):
            return -math.inf
        column, places = outlook.columns[head.mount.id], outlook.cameras.positions
        if (reach := outlook.cameras.max_range[column]) == math.inf:
            reach = np.linalg.norm(places - places[column], axis=1).max() / 2
        image = Image.of(self._fleet, head.mount.id)
        return float(image.level_to_serve(size, reach + 1e-9, settings.target_pixels))

    def _sighting(
        self,
        head: Head,
        target: str,
        distance: float,
        axes: Floats,
        rotation: Floats,
        outlook: Outlook,
        settings: AssignerSettings,
    ) -> Sighting:
        """By the track and the mount, and by the camera's own last ray, which needs neither."""
        camera, now, row = head.mount.id, outlook.now, outlook.rows[target]
        column, velocity = outlook.columns[camera], outlook.motion.velocities[row]
        speed, lead = float(np.linalg.norm(velocity)), head.drive.latency

        def drift(seconds: float) -> float:
            return (_DRIFT + _DRIFT_BY_SPEED * speed + _SWERVE / 2 * seconds) * seconds / distance

        stated = 0.0 if camera in self._cover.learnt else head.mount.mount_error or 0.0
        mount = math.hypot(outlook.cameras.bearing_noise[column], stated, drift(lead))
        across = axes @ rotation.T / distance
        doubt = across @ outlook.covariances[row] @ across.T + mount**2 * np.eye(2)
        centre, age = np.zeros(2), math.inf
        if found := self._finds.of(camera, target, now):
            age, pose = now - found.time, self._fleet.table.pose_at(camera, now)[0]
            way = found.point + velocity * (age + lead) - in_3d(outlook.cameras.positions)[column]
            way = way @ rotation_matrices(np.array([pose[3:]]))[0]
            own = drift(age + lead) ** 2 + self._fleet.noise_of(camera) ** 2
            gain = doubt @ np.linalg.pinv(doubt + own * np.eye(2))
            centre, doubt = gain @ axes @ way / (np.linalg.norm(way) + 1e-9), own * gain
        stranger = None
        for way in (way for own, _, way in self._search.sighted(now) if own == camera):
            stranger = across @ (way * distance + velocity * (_USUAL_AGE + lead))
        size = float(self._finds.sizes([target], settings.target_size)[0])
        is_found = age < _FOUND_FOR if outlook.has_tracker else None
        return Sighting(distance, speed, size, centre, doubt, is_found, stranger)
