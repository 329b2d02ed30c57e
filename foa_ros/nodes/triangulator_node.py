"""Bearings and pixels in, located targets out."""

from time import monotonic

from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from foa_ros.fleet.fleet import Fleet
from foa_ros.messages import clouds, inputs
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.faults import FAILED_UPDATE, Faults
from foa_ros.nodes.plumbing import reporter, sources
from foa_ros.nodes.plumbing.inbox import Inbox, Source
from foa_ros.nodes.plumbing.outgoing import cloud_of, header
from foa_ros.nodes.plumbing.parameters import Parameters
from foa_ros.nodes.plumbing.rivals import Rivals
from foa_ros.nodes.plumbing.shedding import Shedding
from foa_ros.nodes.plumbing.states import StatePublisher
from foa_ros.nodes.plumbing.strangers import Strangers
from foa_ros.nodes.plumbing.transforms import TfListener
from foa_ros.tracking import TRACKS_PERIOD, Estimate, Tracker, TriangulatorSettings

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
        self._fleet = Fleet(settings, site, self._faults, self._transforms.lookup, remembers=True)
        self._tracker = Tracker(self._fleet, settings)
        self._names = TopicNames(self._fleet.table.known)
        self._inbox = Inbox(self, self._faults)
        rivals = Rivals(self, 'tracker', {'located_targets': 'tracker', 'tracks': 'tracker'})
        self._reporter = reporter.Reporter(self, self._faults, rivals)
        self._located = self.create_publisher(PointCloud2, 'located_targets', 10)
        self._health, self._shedding = StatePublisher(self, inputs.HEALTH.name), Shedding()
        self._taken = (
            -TRACKS_PERIOD,
            0.0,
        )  # when tracks last were: by the steady clock, and the node's
        self._estimate: Estimate | None = None
        self._strangers = Strangers(self, self._fleet, self._names)
        self._listen()
        self.create_timer(_TICK, self._step, clock=reporter.steady_clock())
        self.create_timer(reporter.PERIOD, self._listen, clock=reporter.steady_clock())
        self.create_timer(reporter.PERIOD, self._report, clock=reporter.steady_clock())

    def _sources(self) -> list[Source]:
        fleet, settings = self._fleet, self._tracker.settings
        own = fleet.table.present, fleet, self._names
        return [
            *sources.pose_sources(fleet, self._names, keeps_all=True),
            *sources.own_sources([inputs.JOINT_STATES], sources.MAX_JOINTS, *own),
            *sources.own_sources(inputs.IMAGES, settings.max_detections, *own),
            *sources.sources_of([inputs.BEARINGS], 0, is_polled=True),
            *sources.sources_of([inputs.WAITING], settings.max_targets, is_polled=True),
            *sources.sources_of([inputs.WATCHING], settings.max_cameras, is_polled=True),
            *sources.sources_of([inputs.MAP], sources.MAX_MAP_CELLS, is_polled=True),
        ]

    def _listen(self) -> None:
        self._inbox.follow(self._fleet, self._sources)
        self._transforms.listen(self._fleet, self._names)
        reporter.allow_for_sim_time(self, self._fleet.clocks)

    def _report(self) -> None:
        told, own = self._estimate, {'received_messages': self._inbox.received}
        figures, notes = (told.figures, told.warnings) if told else ({}, ['starting'])
        self._reporter.report(figures | own, notes)

    def _step(self) -> None:
        tracker, (settings, site) = self._tracker, self._config.current
        if settings is not tracker.settings:
            tracker.configure(settings, site)
        self._inbox.poll()
        began, offered = monotonic(), self._inbox.shed(self._shedding.most)
        clock = self._inbox.deliver(tracker.see)
        try:
            self._transforms.deliver(clock, site, self._fleet.frames.working, tracker.see)
            self._estimate = tracker.step(clock, self._takes_tracks(clock))
            self._publish(self._estimate)
        except Exception as error:  # noqa: BLE001 - a node survives any message
            self._faults.add(FAILED_UPDATE, f'the tracks were lost, and start anew: {error!r}')
            tracker.forget()
        self._shedding.note(offered, monotonic() - began)

    def _takes_tracks(self, clock: float) -> bool:
        now, (steady, own) = monotonic(), self._taken
        if is_due := max(now - steady, clock - own) >= 0.95 * TRACKS_PERIOD:
            self._taken = now, clock
        return is_due

    def _publish(self, estimate: Estimate) -> None:
        for fixes in estimate.fixes:
            head = header(fixes.frame, fixes.stamp)
            self._located.publish(cloud_of(head, clouds.fix_columns(fixes)))
        if estimate.health:
            self._health.publish(estimate.health)
