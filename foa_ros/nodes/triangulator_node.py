"""Labelled bearings in, located targets out."""

from time import monotonic

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from foa_ros.fleet.fleet import Fleet
from foa_ros.messages.reading import from_transform
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.faults import BAD_BEARING, Faults
from foa_ros.nodes import reporter
from foa_ros.nodes.inbox import Inbox
from foa_ros.nodes.outgoing import cloud, header
from foa_ros.nodes.parameters import Parameters
from foa_ros.nodes.qos import from_anyone
from foa_ros.nodes.sources import camera_sources
from foa_ros.nodes.transforms import Transforms
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.triangulation import Triangulator, target_number

# Bearings come in bursts. A burst ends after this much quiet, or else after the longest wait.
_QUIET, _LONGEST_WAIT = 0.015, 0.1
_TRUSTED_STAMP = 1.0  # seconds from our own clock; beyond it, the time of arrival counts


class TriangulatorNode(Node):
    def __init__(self) -> None:
        super().__init__('triangulator')
        self._config = Parameters(self, TriangulatorSettings)
        self._faults, self._triangulator = Faults(), Triangulator()
        self._transforms = Transforms(self, self._faults)
        self._fleet = Fleet(*self._config.current, self._faults, self._transforms.lookup)
        self._names = TopicNames(self._fleet.table.known)
        self._inbox = Inbox(self, self._faults)
        self._reporter = reporter.Reporter(self, self._faults)
        self._located = self.create_publisher(PointCloud2, 'located_targets', 10)
        self._burst: tuple[float, float] | None = None  # when its first and last bearing came
        self._stamp = self._fixes = 0
        self._listen()
        self.create_subscription(TransformStamped, 'bearings', self._add, from_anyone(2000))
        self.create_timer(_QUIET, self._locate, clock=reporter.steady_clock())
        self.create_timer(reporter.PERIOD, self._listen, clock=reporter.steady_clock())

    def _listen(self) -> None:
        settings, site = self._config.current
        earlier, self._fleet = self._fleet, self._fleet.under(settings, site)
        sources = camera_sources(self._fleet.table.reporting, self._names, settings.max_cameras)
        self._inbox.listen_to(sources, afresh=self._fleet is not earlier)
        self._read_poses()
        self._reporter.report({'fixes': self._fixes, **self._triangulator.refusals})

    def _clock_seconds(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _read_poses(self) -> None:
        clock, fleet = self._clock_seconds(), self._fleet
        self._transforms.deliver(clock, fleet.site, fleet.frames.working, fleet.see)
        self._inbox.deliver(clock, fleet.see)
        fleet.expire(clock)

    def _add(self, message: TransformStamped) -> None:
        bearing, clock = from_transform(message), self._clock_seconds()
        time = bearing.stamp / 1e9 if abs(bearing.stamp / 1e9 - clock) < _TRUSTED_STAMP else clock
        try:
            self._triangulator.add(bearing.frame, bearing.child_frame, bearing.positions[0], time)
        except ValueError as error:
            self._faults.add(BAD_BEARING, f'left out a bearing of {bearing.frame!r}: {error}')
            return
        now = monotonic()
        self._burst, self._stamp = (self._burst[0] if self._burst else now, now), bearing.stamp

    def _locate(self) -> None:
        now, settings = monotonic(), self._config.current[0]
        if not self._burst or (
            now - self._burst[1] < _QUIET and now - self._burst[0] < _LONGEST_WAIT
        ):
            return
        self._burst = None
        self._read_poses()
        fixes = self._triangulator.locate(
            self._fleet.cameras(), self._clock_seconds(), settings.window, settings.min_angle
        )
        self._fixes += len(fixes)
        positions = np.array([fix.position for fix in fixes.values()]).reshape(-1, 3)
        numbers, errors = list(map(target_number, fixes)), [fix.error for fix in fixes.values()]
        head = header(self._fleet.frames.working, self._stamp)
        self._located.publish(cloud(head, positions, numbers, errors))
