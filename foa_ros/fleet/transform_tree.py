"""A tree of frames through time, for recorded tf: tf2 itself exists only on a ROS install."""

import numpy as np
from transforms3d.quaternions import qconjugate, qmult, quat2mat

from foa_ros.fleet.series import Series
from foa_ros.model.arrays import Floats
from foa_ros.model.observations import Poses

_CACHE_SECONDS = 10.0  # as tf2's

Rigid = tuple[Floats, Floats]  # a translation, and a unit quaternion as w, x, y, z


def rigid_of(pose: Poses) -> Rigid:
    turn = pose.orientations[0, [3, 0, 1, 2]]
    return pose.positions[0], turn / np.linalg.norm(turn)


def pose_of(rigid: Rigid, frame: str, stamp: int, child_frame: str) -> Poses:
    return Poses(rigid[0][None], rigid[1][None, [1, 2, 3, 0]], frame, stamp, child_frame)


def composed(outer: Rigid, inner: Rigid) -> Rigid:
    return outer[0] + quat2mat(outer[1]) @ inner[0], qmult(outer[1], inner[1])


def inverse(rigid: Rigid) -> Rigid:
    return -quat2mat(rigid[1]).T @ rigid[0], qconjugate(rigid[1])


class TransformTree:
    """Answers as tf2's buffer does: it interpolates between transforms, and never extrapolates."""

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        self._paths: dict[str, Series] = {}
        self._static: set[str] = set()
        self._epoch = 0  # times count from the first stamp, so that floats keep their nanoseconds

    def add(self, pose: Poses, is_static: bool) -> None:
        child, parent = pose.child_frame.lstrip('/'), pose.frame.lstrip('/')
        row = np.concatenate([pose.positions[0], pose.orientations[0]])
        if not (np.isfinite(row).all() and abs(np.linalg.norm(row[3:]) - 1) < 0.01):
            raise ValueError(f'the transform of {child!r} is not finite, or not a rotation')
        if is_static or self._parents.get(child) != parent:
            self._parents[child], self._paths[child] = parent, Series()
        (self._static.add if is_static else self._static.discard)(child)
        self._epoch = self._epoch or (0 if is_static else pose.stamp)
        path, time = self._paths[child], (pose.stamp - self._epoch) / 1e9
        if path.times and time < path.times[-1] - _CACHE_SECONDS:  # a simulator has restarted
            path = self._paths[child] = Series()
        if path.rows and row[3:] @ path.rows[-1][3:] < 0:
            row[3:] *= -1  # the same rotation, but nearby
        path.add(time, row.tolist(), _CACHE_SECONDS)

    def pose(self, frame: str, outer: str, stamp: int) -> Poses:
        """Of `frame` in `outer`. Stamp 0 asks for the newest, and a static answer has stamp 0."""
        up, down = self._ancestors(frame), self._ancestors(outer)
        if up[-1] != down[-1]:
            raise ValueError(f'no tf connects {frame!r} with {outer!r}')
        up, down = [f for f in up if f not in down], [f for f in down if f not in up]
        moving = [self._paths[name].times for name in {*up, *down} - self._static]
        time = (stamp - self._epoch) / 1e9 if stamp else min((t[-1] for t in moving), default=0.0)
        if not all(times[0] <= time <= times[-1] for times in moving):
            raise ValueError(f'the tf of {frame!r} does not cover that time')
        rigid = composed(inverse(self._along(down, time)), self._along(up, time))
        return pose_of(rigid, outer, self._epoch + round(time * 1e9) if moving else 0, frame)

    def _ancestors(self, frame: str) -> list[str]:
        chain = [frame]
        while (parent := self._parents.get(chain[-1])) is not None:
            if parent in chain:
                raise ValueError(f'the tf tree has a loop through {parent!r}')
            chain.append(parent)
        return chain

    def _along(self, chain: list[str], time: float) -> Rigid:
        rigid: Rigid = np.zeros(3), np.array([1.0, 0.0, 0.0, 0.0])
        for name in chain:
            row = np.array(self._paths[name].at(time)[0])
            rigid = composed(rigid_of(Poses(row[None, :3], row[None, 3:])), rigid)
        return rigid
