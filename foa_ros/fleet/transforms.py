"""tf for a fleet: one shared tree, and one for each robot that has a tf topic of its own."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Generic, Protocol, TypeVar

from foa_ros.fleet.frames import COMMON_FRAME, plain_name
from foa_ros.fleet.transform_tree import composed, pose_of, rigid_of
from foa_ros.model.faults import ASSUMED_FRAME, BAD_POSE, Faults
from foa_ros.model.observations import Poses, TimedInput
from foa_ros.model.site import Site

_USUAL_LAG = 0.2e9  # nanoseconds by which a transform may trail its detections unremarked
_AHEAD = 1e9  # by which AMCL dates `odom` ahead, so that at first none covers the present
_MAX_SILENCE = 2.0  # seconds after which a frame that no longer moves on is not trusted


class Tree(Protocol):
    def pose(self, frame: str, outer: str, stamp: int) -> Poses:
        """Of `frame` in `outer`, or a ValueError. Stamp 0 asks for the newest."""


T = TypeVar('T', bound=Tree)


class Transforms(Generic[T]):
    """Robots all call their frames `odom` and `base_link`, so their trees must stay apart."""

    def __init__(self, new_tree: Callable[[], T], faults: Faults) -> None:
        self._new_tree, self._faults = new_tree, faults
        self._trees: dict[str | None, T] = {None: new_tree()}
        self._site, self._clock = Site(), 0.0
        self._apart: set[str] = set()  # cameras whose tf topic the site names
        # For a camera and a frame: the last stamp, and since when.
        self._newest: dict[tuple[str | None, str], tuple[int, float]] = {}
        self._reported: dict[str, int] = {}
        self._is_placed: dict[tuple[str, str, str], bool] = {}  # of the frames that ever were

    def tree(self, camera: str | None = None) -> T:
        """The tree to add to: a camera's own, or the shared one."""
        if camera not in self._trees:
            self._trees[camera] = self._new_tree()
        return self._trees[camera]

    @property
    def trees(self) -> list[T]:
        return list(self._trees.values())

    def lookup(self, frame: str, working: str, stamp: int, camera: str | None = None) -> Poses:
        """At the stamp; else the newest transform, for as long as new ones keep coming."""
        if stamp > 0:
            with suppress(ValueError):
                return self._pose(frame, working, stamp, camera)
        try:
            pose = self._pose(frame, working, 0, camera)
        except ValueError as error:
            raise ValueError(f'no transform from frame {frame!r} to {working!r}: {error}') from None
        key = camera, frame
        if key not in self._newest or self._newest[key][0] != pose.stamp:
            self._newest[key] = pose.stamp, self._clock
        if pose.stamp and self._clock - self._newest[key][1] > _MAX_SILENCE:
            raise ValueError(f'the transform of frame {frame!r} is no longer published')
        ahead = _USUAL_LAG + _AHEAD * frame.endswith('odom')
        if stamp and pose.stamp and not -ahead <= stamp - pose.stamp <= _USUAL_LAG:
            detail = f'no transform of {frame!r} at the stamp: took the newest'
            self._faults.add(ASSUMED_FRAME, detail)
        return pose

    def advance(self, clock: float, site: Site) -> None:
        if site is not self._site:
            self._site, self._apart = site, {m.id for m in site.mounts if 'tf' in m.topics}
        if clock < self._clock:
            self._newest.clear()
        self._clock = clock

    def camera_poses(self, working: str) -> Iterator[TimedInput]:
        """The pose of each camera that is a frame, if it is static or has moved on."""
        for mount in self._site.mounts:
            if mount.frame is None:
                continue
            key = mount.id, mount.frame, working
            try:
                pose = self.lookup(plain_name(mount.frame), working, 0, mount.id)
            except ValueError as error:
                if self._is_placed.get(key, True):
                    self._faults.add(BAD_POSE, f'camera {mount.id!r}: {error}')
                if key in self._is_placed:  # told once, since its robot may just have docked
                    self._is_placed[key] = False
                continue
            self._is_placed[key] = True
            if pose.stamp == 0 or self._reported.get(mount.id) != pose.stamp:
                self._reported[mount.id] = pose.stamp
                yield TimedInput(
                    self._clock, replace(pose, kind='frame'), mount.id, pose.stamp == 0
                )

    def _pose(self, frame: str, working: str, stamp: int, camera: str | None) -> Poses:
        shared = self._trees[None]
        if camera is None or (camera not in self._trees and camera not in self._apart):
            return shared.pose(frame, working, stamp)
        own = self.tree(camera)
        try:
            return own.pose(frame, working, stamp)
        except ValueError:
            with suppress(ValueError):
                outer = shared.pose(COMMON_FRAME, working, stamp)
                if frame == COMMON_FRAME:
                    return outer
                inner = own.pose(frame, COMMON_FRAME, stamp)
                rigid = composed(rigid_of(outer), rigid_of(inner))
                return pose_of(rigid, working, inner.stamp or outer.stamp, frame)
            if camera not in self._apart:
                with suppress(ValueError):
                    return shared.pose(frame, working, stamp)
            raise
