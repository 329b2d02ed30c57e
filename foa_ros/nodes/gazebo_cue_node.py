"""A coarse radar for a Gazebo world: the truth, late and noisy, for the first seconds only."""

from collections import deque
from functools import partial

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, PointCloud2

from foa_ros.files.sites.scene_file import load_site
from foa_ros.messages.reading import origin_of
from foa_ros.model import checks
from foa_ros.nodes.plumbing.outgoing import cloud, header
from foa_ros.nodes.plumbing.qos import LATCHED, from_anyone
from foa_ros.sim.gazebo.bridge import ros_topics, truth_topic
from foa_ros.sim.gazebo.settings import CUE_DELAY, CUE_NOISE, CUE_PERIOD, CUE_SECONDS


class GazeboCueNode(Node):
    """All its times are Gazebo's stamps, so it needs no clock."""

    def __init__(self) -> None:
        super().__init__('gazebo_cue')
        fixed = partial(ParameterDescriptor, read_only=True, dynamic_typing=True)
        path, self._frame, seconds = (
            self.declare_parameter(name, default, fixed(description=meaning)).value
            for name, default, meaning in (
                ('site', '', 'The site file that `foa gazebo` wrote.'),
                ('frame_id', 'map', 'The frame of the cue.'),
                ('cue_seconds', CUE_SECONDS, 'How long the cue lasts; 0 is for ever.'),
            )
        )
        self._seconds = checks.number(seconds, 'cue_seconds') or np.inf
        site = load_site(str(path))
        self._publisher = self.create_publisher(PointCloud2, 'target_points', 10)
        self._random = np.random.default_rng(0)
        self._positions = np.full((len(site.targets), 3), np.nan)
        self._stamps = np.full(len(site.targets), -1, dtype=np.int64)
        self._pending: deque[tuple[int, PointCloud2]] = deque()
        self._first: int | None = None
        self._next = 0
        # Gazebo's clock runs while its renderer and the nodes start, which must not use up the cue.
        awaited = [
            (PointCloud2, 'tracks', from_anyone()),
            (DiagnosticArray, 'assignments', LATCHED),
            *((CameraInfo, own['camera_info'], from_anyone()) for own in ros_topics(site.mounts)),
        ]
        self._silent = {topic for _, topic, _ in awaited}
        for kind, topic, qos in awaited:
            self.create_subscription(kind, topic, partial(self._heard, topic), qos, raw=True)
        for k in range(len(site.targets)):
            self.create_subscription(Odometry, truth_topic(k), partial(self._note, k), 10)

    def _heard(self, topic: str, _: bytes) -> None:
        self._silent.discard(topic)

    def _note(self, target: int, message: Odometry) -> None:
        at, now = message.pose.pose.position, origin_of(message)[1]
        self._positions[target], self._stamps[target] = (at.x, at.y, at.z), now
        is_ready = not self._silent and self._publisher.get_subscription_count()
        if is_ready and now >= self._next and (self._stamps == now).all():
            self._measure(now)
        while self._pending and now - self._pending[0][0] >= CUE_DELAY * 1e9:
            self._publisher.publish(self._pending.popleft()[1])

    def _measure(self, now: int) -> None:
        self._first = now if self._first is None else self._first
        self._next = now + round(CUE_PERIOD * 1e9)
        if (now - self._first) / 1e9 + CUE_DELAY < self._seconds:
            points = self._random.normal(self._positions, CUE_NOISE)
            numbers = list(range(len(points)))
            self._pending.append((now, cloud(header(str(self._frame), now), points, numbers)))
