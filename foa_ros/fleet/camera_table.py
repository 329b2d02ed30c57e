"""The cameras that are alive: fixed by the site, or reporting their poses."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from foa_ros.fleet.absences import Absences
from foa_ros.fleet.rays import product, turned
from foa_ros.fleet.series import Series
from foa_ros.model.arrays import Floats
from foa_ros.model.checks import usable_positions
from foa_ros.model.faults import BAD_POSE, MENDED, Faults
from foa_ros.model.names import first_few
from foa_ros.model.observations import POSE_KINDS, Poses
from foa_ros.model.scene import Cameras
from foa_ros.model.site import Mount, Site, cameras_of

_NEVER = np.inf
_AT_REST = 1.5  # usual gaps of AMCL's after which its silence means that the robot has stopped
_SLOWEST_PACE = 1.0
_SAME_PLACE = 1e-3  # metres
_plain_mount = lru_cache(maxsize=2**15)(Mount)


def _pace(path: Series) -> float:
    """The usual seconds between the poses of a robot that moves."""
    gaps = sorted(later - earlier for earlier, later in pairwise(path.times[-6:]))
    return min(gaps[(len(gaps) - 1) // 2], _SLOWEST_PACE) if gaps else _SLOWEST_PACE


def _on_its_robot(mount: Mount, pose: list[float]) -> list[float]:
    """Without an `offset`, a pose is the head's own."""
    if mount.offset is None:
        return pose
    place = (a + b for a, b in zip(pose[:3], turned(pose[3:], *mount.offset), strict=True))
    return [*place, *product(pose[3:], mount.orientation)]


def distinct_ids(ids: Sequence[str], count: int) -> list[str]:
    """`count` names. A missing one is `camera_<i>`, and a repeated one gets `_<i>` added."""
    names: dict[str, None] = {}
    for index in range(count):
        name = (ids[index] if index < len(ids) else '') or f'camera_{index}'
        while name in names:
            name = f'{name}_{index}'
        names[name] = None
    return list(names)


class CameraTable:
    """A camera that is silent for the timeout is dropped until it reports again."""

    def __init__(
        self, site: Site, camera_ids: Sequence[str], faults: Faults, has_tf: bool = True
    ) -> None:
        self._framed = {m.id for m in site.mounts if m.frame is not None and has_tf}
        self._faults = faults
        self._mounts = {mount.id: mount for mount in site.mounts}
        self._fixed = {m.id for m in site.mounts if m.position is not None}
        moving = [mount.id for mount in site.mounts if mount.position is None]
        self._array_ids = list(camera_ids or moving)
        if len({*camera_ids} - {''}) < len(camera_ids):
            faults.add(MENDED, 'camera_ids holds empty or repeated ids: their index was added')
        self.reporting = list(dict.fromkeys([*distinct_ids(camera_ids, len(camera_ids)), *moving]))
        self.doubted = [m.id for m in site.mounts if m.position is None and m.position_error]
        self.known = list(dict.fromkeys([*self._mounts, *self.reporting]))
        # Pose as seven numbers, and when it was heard.
        self._poses: dict[str, tuple[list[float], float]] = {
            mount.id: ([*(*mount.position, 0.0)[:3], *mount.orientation], _NEVER)
            for mount in site.mounts
            if mount.position is not None
        }
        self.paths: dict[str, Series] = {}  # the recent poses of cameras that move
        self._sources: dict[str, tuple[str, float]] = {}  # the kind of each pose, and its arrival
        self._in_array: list[str] = []
        self._updated: list[str] = []
        self._silent: set[str] = set()
        self._came: dict[str, float] = {}  # when each one's poses began, or began again
        self.has_zoom = any(mount.zoom for mount in site.mounts)
        self.absences = Absences()
        self._cameras: Cameras | None = None
        self._asked: tuple[object, ...] = ()

    def take_over(self, earlier: 'CameraTable') -> None:
        """Keep all that is known of the moving cameras that both tables have."""
        self.absences, self._came = earlier.absences, earlier._came
        if earlier._array_ids == self._array_ids:
            self._in_array = earlier._in_array
        for name in [*self._in_array, *self.reporting]:
            if name in earlier._poses and name not in self._fixed and name not in earlier._fixed:
                self._poses[name] = earlier._poses[name]
                self._sources[name] = earlier._sources[name]
                if name in earlier.paths:
                    self.paths[name] = earlier.paths[name]

    def forget(self) -> None:
        """Keep only the poses that stand, since those are not sent again."""
        self._poses = {name: pose for name, pose in self._poses.items() if pose[1] == _NEVER}
        self._sources = {n: (s[0], -_NEVER) for n, s in self._sources.items() if n in self._poses}
        self.paths, self._silent, self._cameras = {}, set(), None
        self.absences, self._came = Absences(), {}

    def mount(self, name: str) -> Mount:
        return self._mounts.get(name) or _plain_mount(name)

    def knows(self, name: str) -> bool:
        return name in self._mounts or name in self._poses or name in self.reporting

    @property
    def present(self) -> list[str]:
        """Those of the site and of `camera_ids`, and any others that `camera_poses` holds."""
        return list(dict.fromkeys([*self.known, *self._in_array]))

    @property
    def assignable(self) -> list[str]:
        return [name for name in self.present if self.mount(name).assignable]

    def has_pose(self, name: str) -> bool:
        return name in self._poses and name not in self._silent

    def has_had_pose(self, name: str, since: float) -> bool:
        return self.has_pose(name) and self._came.get(name, since) <= since

    def source(self, name: str) -> str | None:
        """The kind of message that a moving camera's pose last came from."""
        return self._sources[name][0] if name in self._sources else None

    def is_outranked(self, name: str, kind: str, now: float, timeout: float) -> bool:
        """Two sources never quite agree, so only the best one that is alive counts."""
        if name in self._framed:
            return kind != 'frame'
        best, arrival = self._sources.get(name, (kind, now))
        if best == kind or POSE_KINDS.index(kind) < POSE_KINDS.index(best):
            return False
        return now - arrival <= timeout or (best == 'amcl_pose' and self.has_pose(name))

    def confirm(self, name: str, now: float, still_holds: bool) -> None:
        """From now on, this camera's pose lasts only while it is confirmed."""
        row, heard = self._poses[name]
        self._poses[name] = row, now if still_holds else min(heard, now)
        self.absences.hear(name, now)

    def placed(self) -> tuple[list[str], Floats]:
        """All that are alive, assignable or not, and their poses as rows of seven numbers."""
        names = [name for name in self._poses if name not in self._silent]
        return names, np.array([self._poses[name][0] for name in names]).reshape(-1, 7)

    def pose_at(self, name: str, time: float) -> tuple[Sequence[float], list[float] | None]:
        """Position and quaternion as seven numbers, and the doubt of each while it moves."""
        if (path := self.paths.get(name)) is None:
            return self._poses[name][0], None
        if self.source(name) == 'amcl_pose' and time > path.times[-1] + _AT_REST * _pace(path):
            return path.rows[-1], None
        return path.at(time)

    def remember(self, time: float | None, keep: float) -> None:
        """Add what `update` has just taken to the paths. Without a time, it has always stood so."""
        for name in self._updated:
            if time is None:
                self.paths.pop(name, None)
                continue
            row, path = self._poses[name][0], self.paths.setdefault(name, Series())
            if (
                path.rows
                and sum(a * b for a, b in zip(row[3:], path.rows[-1][3:], strict=True)) < 0
            ):
                row = [*row[:3], *(-part for part in row[3:])]  # the same rotation, but nearby
            if self.source(name) == 'amcl_pose' and path.rows:
                set_off = time - (pace := _pace(path))
                if set_off > path.times[-1] + _AT_REST * pace:
                    path.add(set_off, path.rows[-1], keep)
            path.add(time, row, keep)

    @property
    def silent(self) -> list[str]:
        return sorted(self._silent)

    @property
    def stale(self) -> list[str]:
        """The cameras that fell silent, or are expected and have not reported yet."""
        return sorted(self._silent | {name for name in self.reporting if name not in self._poses})

    @property
    def away(self) -> set[str]:
        """The stale ones that have sent nothing for long; none, if no camera at all has a pose."""
        return self.absences.away if len(self._poses) > len(self._silent) else set()

    def warnings(self) -> list[str]:
        stale = [name for name in self.stale if name not in self.away]
        return [f'stale cameras: {first_few(stale)}'] if stale else []

    def update(
        self, poses: Poses, camera: str | None, now: float, stands: bool, timeout: float
    ) -> None:
        """One camera's pose, or without `camera` the whole array."""
        self._updated = []
        if camera is not None and camera not in self.known:
            return  # its topic outlives it for a moment after `camera_ids` changes
        if camera is None and self._repeats_the_site(poses.positions):
            return
        names, changed = [camera or ''], False
        if camera is None:
            names = self._in_array
            if len(names) != len(poses.positions):
                names = distinct_ids(self._array_ids, len(poses.positions))
                for name in set(self._in_array[len(names) :]) - self._fixed:
                    self._silent.discard(name)
                    self.paths.pop(name, None)
                    self._sources.pop(name, None)
                    changed |= self._poses.pop(name, None) is not None
                self._in_array = names
        rows = np.hstack([poses.positions, poses.orientations]).tolist()
        usable = usable_positions(poses.positions).tolist()
        for name, row, is_usable in zip(names, rows, usable, strict=True):
            earlier = self._poses.get(name)
            if name in self._fixed or self.is_outranked(name, poses.kind, now, timeout):
                continue
            if is_usable:
                row = _on_its_robot(self.mount(name), row)
                if not self.has_pose(name):
                    self._came[name], changed = now, True
                    self.absences.away.discard(name)
                changed |= earlier is None or earlier[0] != row
                self._poses[name] = row, _NEVER if stands else now
                self._sources[name] = poses.kind, now
                self._silent.discard(name)
                self._updated.append(name)
            else:
                self._faults.add(BAD_POSE, f'the pose of {name!r} is not finite: left out')
                if earlier is not None:
                    self._poses[name] = earlier[0], min(earlier[1], now)
            self.absences.hear(name, now)
        if changed:
            self._cameras = None

    def _repeats_the_site(self, positions: Floats) -> bool:
        """Whether unnamed poses are the fixed cameras over again, as a simulator reports them."""
        if self._array_ids or not 0 < len(positions) == len(self._fixed):
            return False
        stated = np.array([self._poses[name][0][:3] for name in self.known])
        is_same = np.isclose(positions, stated, rtol=0, atol=_SAME_PLACE).all(axis=1)
        return bool(2 * is_same.sum() > usable_positions(positions).sum())

    def expire(self, now: float, timeout: float) -> None:
        silent = {name for name, (_, heard) in self._poses.items() if now - heard > timeout}
        if silent != self._silent:
            self._silent, self._cameras = silent, None
        self.absences.advance(self.stale, now, timeout)

    def cameras(self, max_range: float, bearing_noise: float, without: frozenset[str]) -> Cameras:
        if self._cameras is None or self._asked != (max_range, bearing_noise, without):
            self._asked, absent = (max_range, bearing_noise, without), self._silent | without
            names = [n for n in self._poses if n not in absent and self.mount(n).assignable]
            rows = np.array([self._poses[name][0] for name in names]).reshape(-1, 7)
            mounts = [self.mount(name) for name in names]
            self._cameras = cameras_of(mounts, rows[:, :3], rows[:, 3:], max_range, bearing_noise)
        return self._cameras
