"""Bearings and pixels in, located targets out."""

from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from foa_ros.control import health
from foa_ros.messages import clouds, inputs
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.faults import FAILED_UPDATE, Faults
from foa_ros.nodes.plumbing import reporter, sources
from foa_ros.nodes.plumbing.inbox import Inbox, Source
from foa_ros.nodes.plumbing.outgoing import cloud_of, header
from foa_ros.nodes.plumbing.parameters import Parameters
from foa_ros.nodes.plumbing.transforms import TfListener
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.tracker import Tracker

_TICK = 0.025  # seconds; the filters are cheapest when many targets are updated at once


class TriangulatorNode(Node):
    def __init__(
        self, name: str = 'triangulator', kind: type[TriangulatorSettings] = TriangulatorSettings
    ) -> None:
        super().__init__(name)
        self._config = Parameters(self, kind)
        self._faults = Faults()
        self._transforms = TfListener(self, self._faults)
        settings, site = self._config.current
        self._tracker = Tracker(site, settings, self._faults, self._transforms.lookup)
        self._fleet = self._tracker.fleet
        self._names = TopicNames(self._fleet.table.known)
        self._inbox = Inbox(self, self._faults)
        self._reporter = reporter.Reporter(self, self._faults)
        self._located = self.create_publisher(PointCloud2, 'located_targets', 10)
        self._wanted: tuple[object, list[Source]] = None, []
        self._listen()
        self.create_timer(_TICK, self._step, clock=reporter.steady_clock())
        self.create_timer(reporter.PERIOD, self._listen, clock=reporter.steady_clock())
        self.create_timer(reporter.PERIOD, self._report, clock=reporter.steady_clock())

    def _sources(self) -> list[Source]:
        fleet, most = self._tracker.fleet, self._tracker.settings.max_detections
        own = fleet.table.present, fleet, self._names
        return [
            *sources.pose_sources(fleet, self._names, keeps_all=True),
            *sources.own_sources([inputs.JOINT_STATES], sources.MAX_JOINTS, *own),
            *sources.own_sources(inputs.IMAGES, most, *own),
            *sources.sources_of([inputs.BEARINGS], 0, is_polled=True),
        ]

    def _listen(self) -> None:
        earlier, self._fleet = self._fleet, self._tracker.fleet
        basis = self._fleet, self._tracker.settings, self._fleet.table.present
        if self._wanted[0] != basis:
            self._wanted = basis, self._sources()
        self._inbox.listen_to(self._wanted[1], afresh=earlier is not self._fleet)
        self._transforms.listen(self._fleet, self._names)
        reporter.allow_for_sim_time(self, self._fleet.clocks)

    def _report(self) -> None:
        tracker = self._tracker
        notes = [*health.stale_cameras(tracker.fleet.table.stale), *tracker.warnings()]
        self._reporter.report(
            tracker.figures() | {'received_messages': self._inbox.received}, notes
        )

    def _step(self) -> None:
        tracker, (settings, site) = self._tracker, self._config.current
        if settings is not tracker.settings:
            tracker.configure(settings, site)
        self._inbox.poll()
        clock = self._inbox.deliver(tracker.see)
        try:
            self._transforms.deliver(clock, site, tracker.fleet.frames.working, tracker.see)
            self._publish(clock)
        except Exception as error:  # noqa: BLE001 - a node survives any message
            self._faults.add(FAILED_UPDATE, f'the tracks were lost, and start anew: {error!r}')
            tracker.forget()

    def _publish(self, clock: float) -> None:
        for fixes in self._tracker.update(clock):
            head = header(fixes.frame, fixes.stamp)
            self._located.publish(cloud_of(head, clouds.fix_columns(fixes)))
