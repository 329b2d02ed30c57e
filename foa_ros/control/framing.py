"""The scene that the assigner solves: what is there now, and what the past adds to its costs."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from foa_ros.algorithms.solve import default_objective
from foa_ros.control import handover
from foa_ros.control.attention import Attention
from foa_ros.control.corrected import altered
from foa_ros.control.cover import Cover
from foa_ros.control.heads.steering import Steering
from foa_ros.control.heads.turning import Turning
from foa_ros.control.optics import Optics
from foa_ros.control.revisit import Revisit
from foa_ros.control.settings import AssignerSettings
from foa_ros.fleet.fleet import Fleet
from foa_ros.model import result as reasons
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.names import places_of
from foa_ros.model.objectives import OBJECTIVES
from foa_ros.model.result import UNTRACKED, Result
from foa_ros.model.scene import LEAST_PRIORITY_SHARE, Cameras, Scene, Targets
from foa_ros.tracking import Motion, Present

MAX_PENALTIES = 2_000_000  # targets times cameras, past which they would take longer than a solve
_WITHOUT_PENALTIES = ('interleave', 'ptas', 'nearest')
_TOO_FAR = 40.0  # seconds without sight, for a target that is too small to be found
_UNCONFIRMED = 1 - 1e-5  # of its priority, so that it loses a tie


class Framing:
    def __init__(self, fleet: Fleet, targets: Attention, steering: Steering, cover: Cover) -> None:
        self._fleet, self._targets, self._steering, self._cover = fleet, targets, steering, cover
        self.revisit, self._probation = Revisit(), handover.Probation()
        self.is_too_large = False
        self._will_lose: Bools | None = None
        self._held_back: list[int] = []  # rows of the newcomers that were denied some cameras
        self._turning: tuple[object, Turning] | None = None

    def scene(
        self,
        settings: AssignerSettings,
        cameras: Cameras,
        present: Present,
        previous: Result | None,
        now: float,
    ) -> Scene:
        site, obstacles = self._fleet.site, self._fleet.obstacles
        turning = self._turning_of(cameras, settings, len(present.ids))
        optics = None
        if 0 < len(present.ids) * len(cameras) <= MAX_PENALTIES:
            optics = self._steering.optics(settings, cameras, present)
        if optics and optics.noise.any():
            cameras = _with_pixel_noise(cameras, optics, _owners(previous, cameras, present.ids))
        is_sharing = settings.revisit and self.revisit.is_scarce
        motion = self._targets.motion(now) if turning or is_sharing else None
        priorities = present.priorities
        if is_sharing and motion:
            priorities = self.revisit.priorities(
                present.ids, priorities, motion.errors, settings.revisit, now
            )
        if present.confirmed.any():
            priorities = np.where(present.confirmed, priorities, present.priorities * _UNCONFIRMED)
        priorities = np.maximum(priorities, 2 * LEAST_PRIORITY_SHARE * priorities.sum())
        targets = Targets(present.positions, ids=present.ids, priorities=priorities)

        def scene_with(visible: Bools | None = None, penalties: Floats | None = None) -> Scene:
            return Scene(
                cameras,
                targets,
                min_baseline=max(settings.min_baseline, site.min_baseline or 0.0),
                min_angle=max(settings.min_angle, site.min_angle or 0.0),
                walls=site.walls,
                obstacles=obstacles,
                visible=visible,
                penalties=penalties,
            )

        visible, self._will_lose = self._allowed(cameras, present, previous, now), None
        seconds = self._cover.seconds(present.ids, cameras.ids)
        if optics and (misses := optics.misses).any():
            seconds = _TOO_FAR * misses + (0.0 if seconds is None else seconds)
        if seconds is not None and settings.algorithm in _WITHOUT_PENALTIES:
            spared = _spared(scene_with(), seconds >= _TOO_FAR / 2, previous)
            visible, seconds = ~spared if visible is None else visible & ~spared, None
        if turning and motion:
            blind = self._blind_seconds(scene_with(), turning, motion, previous, optics)
            seconds = blind if seconds is None else seconds + blind
        if seconds is None:
            return scene_with(visible)
        objective = OBJECTIVES[settings.objective or default_objective(settings.algorithm)]
        price = handover.price_of_a_second(scene_with(), objective, previous)
        return scene_with(visible, seconds * price)

    def explained(self, scene: Scene, result: Result) -> Result:
        """A newcomer that two cameras see, but was kept from them, is not hidden."""
        unclear, ids = (reasons.HIDDEN, reasons.NO_ALLOWED_PAIR), scene.targets.ids
        rows = [row for row in self._held_back if result.reasons.get(ids[row]) in unclear]
        if not rows:
            return result
        is_seen = handover.sees(scene, scene.target_points[rows]).sum(axis=1) >= 2
        taken = {ids[row]: reasons.CAMERAS_TAKEN for row in compress(rows, is_seen)}
        return replace(result, reasons={**result.reasons, **taken})

    def note(
        self, scene: Scene, present: Present, previous: Result | None, result: Result, now: float
    ) -> bool:
        """After each decision. Whether the next scene will differ, even without new input."""
        self.revisit.note(result, present.priorities, now)
        if previous is None:
            return False
        return self._probation.note(scene, previous, result, self._will_lose, now)

    def _turning_of(
        self, cameras: Cameras, settings: AssignerSettings, targets: int
    ) -> Turning | None:
        heads, lines = self._steering.heads, targets * len(cameras)
        is_charged = self._steering.knows_heads and settings.algorithm not in _WITHOUT_PENALTIES
        self.is_too_large = is_charged and lines > MAX_PENALTIES
        if not (is_charged and 0 < lines <= MAX_PENALTIES):
            return None
        if self._turning is None or self._turning[0] != (cameras, heads):
            self._turning = (cameras, heads), Turning(cameras, [heads[c] for c in cameras.ids])
        return self._turning[1]

    def _allowed(
        self, cameras: Cameras, present: Present, previous: Result | None, now: float
    ) -> Bools | None:
        """A target seen once takes no camera from a confirmed one of at least its priority."""
        barred, self._held_back = self._probation.barred(now), []
        is_mixed = present.confirmed.any() and not present.confirmed.all()
        if previous is None or not (barred or is_mixed):
            return None
        allowed = np.ones((len(present.ids), len(cameras)), dtype=bool)
        if is_mixed:
            owners = _owners(previous, cameras, present.ids)
            defence = np.append(present.priorities * present.confirmed, 0.0)[owners]
            allowed[~present.confirmed] = present.priorities[~present.confirmed, None] > defence
            self._held_back = np.flatnonzero(~allowed.all(axis=1)).tolist()
        rows, columns = places_of(present.ids), places_of(cameras.ids)
        for target, camera in barred:
            if target in rows and camera in columns:
                allowed[rows[target], columns[camera]] = False
        return None if allowed.all() else allowed

    def _blind_seconds(
        self,
        scene: Scene,
        turning: Turning,
        motion: Motion,
        previous: Result | None,
        optics: Optics | None,
    ) -> Floats:
        owners = _owners(previous, scene.cameras, scene.targets.ids)
        rows, watched = places_of(scene.targets.ids), self._steering.watched
        staying = [rows.get(watched.get(camera, ''), UNTRACKED) for camera in scene.cameras.ids]
        engaged = np.where(owners == UNTRACKED, staying, owners)
        heads = owners, engaged, optics.seconds if optics else 0.0
        seconds, self._will_lose = handover.blind_seconds(scene, turning, motion, *heads)
        if previous is not None and previous.reasons:
            seconds += handover.desertion_seconds(scene, previous, engaged)
        return seconds


def _with_pixel_noise(cameras: Cameras, optics: Optics, owners: Ints) -> Cameras:
    """A camera has one noise: that of the view for its own target, or else for the nearest."""
    rows = np.where(owners == UNTRACKED, optics.distances.argmin(axis=0), owners)
    noise = np.hypot(cameras.bearing_noise, optics.noise[rows, np.arange(len(cameras))])
    return altered(cameras, bearing_noise=np.minimum(noise, np.pi))


def _spared(scene: Scene, is_doubted: Bools, previous: Result | None) -> Bools:
    """For an algorithm that takes no penalties: the doubted lines that a target can do without."""
    owners, rows = _owners(previous, scene.cameras, scene.targets.ids), np.arange(len(is_doubted))
    is_free = (owners == UNTRACKED) | (owners == rows[:, None])
    others = handover.sees(scene, scene.target_points) & is_free & ~is_doubted
    return np.asarray(is_doubted & (others.sum(axis=1, keepdims=True) >= 2))


def _owners(previous: Result | None, cameras: Cameras, targets: Sequence[str]) -> Ints:
    """The row of the target that each camera had, or UNTRACKED."""
    rows, pairs = places_of(targets), {} if previous is None else previous.assignments
    watched = {camera: rows.get(t, UNTRACKED) for t, pair in pairs.items() for camera in pair}
    return np.array([watched.get(camera, UNTRACKED) for camera in cameras.ids], dtype=int)
