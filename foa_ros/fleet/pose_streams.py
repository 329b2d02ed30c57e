"""Whether a pose stands until another comes, or its camera is lost when it falls silent."""

import math
from dataclasses import dataclass

import numpy as np

from foa_ros.model.observations import Poses, TimedInput

_STREAM_MESSAGES, _STREAM_SECONDS = 3, 0.1  # the least that make a stream
# AMCL reports every 0.25 m or 0.2 rad by default, so a robot that gets this far has lost it.
_REST_METRES, _REST_RADIANS = 1.0, 0.8


@dataclass
class _Stream:
    newest: Poses
    began: float
    heard: float
    count: int = 1

    @property
    def is_steady(self) -> bool:
        return self.count >= _STREAM_MESSAGES and self.heard - self.began >= _STREAM_SECONDS


class PoseStreams:
    """QoS alone cannot tell: ros2_control latches its odometry, and AMCL is silent at rest."""

    def __init__(self) -> None:
        self._streams: dict[tuple[str | None, str], _Stream] = {}
        self._localised_at: dict[str | None, Poses] = {}  # the odometry at AMCL's last pose

    def stands(self, item: TimedInput, poses: Poses, now: float, timeout: float) -> bool:
        """Take note of a message. Whether its poses hold without being repeated."""
        if poses.kind == 'frame':
            return item.latched
        stream = self._stream(item.camera, poses, now, timeout)
        if poses.kind == 'amcl_pose':
            if odometry := self._streams.get((item.camera, 'odom')):
                self._localised_at[item.camera] = odometry.newest
            return odometry is None
        return item.latched and not stream.is_steady

    def rests(self, camera: str, odometry: Poses) -> bool:
        """Whether a robot is still about where AMCL last placed it."""
        if not np.isfinite([*odometry.positions[0], *odometry.orientations[0]]).all():
            return False
        then = self._localised_at.setdefault(camera, odometry)
        before, after = then.orientations[0], odometry.orientations[0]
        least = math.cos(_REST_RADIANS / 2) * math.hypot(*before) * math.hypot(*after)
        is_near = math.dist(then.positions[0], odometry.positions[0]) <= _REST_METRES
        return is_near and bool(abs(before @ after) >= least)

    def _stream(self, camera: str | None, poses: Poses, now: float, timeout: float) -> _Stream:
        stream = self._streams.get(key := (camera, poses.kind))
        if stream is not None and stream.newest is poses:
            return stream  # tried again, while it waits for a transform
        if stream is not None and now - stream.heard <= timeout:
            stream.count += 1
        elif stream is None or not poses.stamp or poses.stamp != stream.newest.stamp:
            stream = self._streams[key] = _Stream(poses, now, now)
        elif not stream.is_steady:  # the same latched message, fetched again
            stream.began = now
        stream.newest, stream.heard = poses, now
        return stream
