"""A simulated site: publishes what its cameras, drivers and cue report, and obeys the assigner."""

import sys
from functools import partial

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from sensor_msgs.msg import JointState, PointCloud2
from std_msgs.msg import Float64

from foa_ros.files.options import ReadOptions
from foa_ros.files.recordings.tracks import load_tracks
from foa_ros.messages import reading
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.faults import Faults
from foa_ros.model.names import first_few
from foa_ros.model.observations import Detections, JointPositions, Poses, TimedInput, ZoomGoal
from foa_ros.model.obstacles.terrain import terrain_among
from foa_ros.nodes.plumbing import reporter
from foa_ros.nodes.plumbing.assignments import pairs_of
from foa_ros.nodes.plumbing.inbox import Inbox, Source
from foa_ros.nodes.plumbing.parameters import Parameters
from foa_ros.nodes.plumbing.qos import LATCHED
from foa_ros.nodes.simulated.outputs import Outputs
from foa_ros.sim.crowd import RecordedCrowd
from foa_ros.sim.onvif.served import ServedCameras
from foa_ros.sim.scorecard import WARM_UP, Scorecard
from foa_ros.sim.settings import OF_CAMERAS, READ_ONLY, SimSettings
from foa_ros.sim.simulation import MAX_CAMERA_TOPICS, Simulation, orders_of

_TICK = 0.01  # seconds; how exactly delays are kept
_MAX_LAG = 1.0  # seconds behind the clock, past which simulated time gives up catching up
_MAX_CLOUD_BYTES = 2**24
_THREAD_TURN = 0.0002  # seconds for which a step may keep a simulated camera from answering


class SimNode(Node):
    def __init__(self) -> None:
        super().__init__('sim')
        self._config = Parameters(self, SimSettings, READ_ONLY)
        settings, site = self._config.current
        crowd = None
        if settings.tracks:
            options, terrain = ReadOptions(self.get_logger().warning), terrain_among(site.obstacles)
            crowd = RecordedCrowd(
                load_tracks(settings.tracks, site.origin, settings.frame_id, options, terrain)
            )
        self._simulation = Simulation(settings, site if settings.site else None, crowd)
        self._scorecard, self._faults = Scorecard.of(settings), Faults()
        self._reporter = reporter.Reporter(self, self._faults)
        self._inbox = Inbox(self, self._faults)
        self._paired: dict[str, str] = {}  # the targets of the last assignment, by camera
        self._aimed: dict[str, str] = {}  # those on the cameras' own topics, singles included
        mounts, names = self._simulation.mounts, TopicNames(list(self._simulation.camera_ids))
        self._served = served = ServedCameras(self._simulation, self._present)
        if served.cameras:
            sys.setswitchinterval(_THREAD_TURN)
        if served.warning:
            self.get_logger().warning(served.warning)
        self._outputs = Outputs(self, self._simulation, names, served.cameras)
        self.create_subscription(DiagnosticArray, 'assignments', self._obey, LATCHED)
        polled = partial(Source, is_polled=True)
        sources = [
            polled('located_targets', PointCloud2, reading.from_cloud, _MAX_CLOUD_BYTES, None, 100)
        ]
        for mount in mounts if len(mounts) <= MAX_CAMERA_TOPICS else ():
            topic = partial(names.topic, mount)
            sources.append(
                polled(topic('assignment'), TransformStamped, reading.from_transform, 0, mount.id)
            )
            if mount.id in served.cameras:
                continue
            if mount.command == 'joint_state':
                sources.append(
                    polled(
                        topic('joint_command'), JointState, reading.from_joint_state, 0, mount.id
                    )
                )
            if mount.zoom:
                sources.append(
                    polled(topic('zoom_command'), Float64, reading.from_zoom, 0, mount.id)
                )
        self._inbox.listen_to(sources)
        self.create_timer(min(_TICK, 1 / settings.rate), self._tick, clock=reporter.steady_clock())
        self.create_timer(reporter.PERIOD, self._report, clock=reporter.steady_clock())

    def destroy_node(self) -> None:
        figures = ', '.join(
            f'{key} {value:.3g}' for key, value in self._scorecard.figures().items()
        )
        self.get_logger().info(figures)
        self._served.close()
        super().destroy_node()

    def _tick(self) -> None:
        """Simulated time follows the node's clock, and so pauses with it."""
        simulation, settings = self._simulation, self._config.current[0]
        simulation.settings, period = settings, 1 / settings.rate
        self._served.follow(settings)
        self._inbox.poll()
        clock = self._inbox.deliver(self._hear)
        if not -1e-3 <= self._time_at(clock) - simulation.time <= period + _MAX_LAG:
            simulation.sensors.epoch = round((clock - simulation.time) * 1e9)
        now = self._time_at(clock)
        if now >= simulation.time + period:
            simulation.obey({c: name for c, name in self._aimed.items() if name} | self._paired)
            moment = simulation.step(period)
            self._scorecard.add_truth(moment)
            self._outputs.send(moment)
        if not settings.stalled:
            self._outputs.publish(now)

    def _time_at(self, clock: float) -> float:
        return clock - self._simulation.sensors.epoch / 1e9

    def _present(self) -> float:
        """The simulated time of this very moment, which the steps lag behind. For any thread."""
        simulation = self._simulation
        now = self._time_at(self.get_clock().now().nanoseconds / 1e9)
        latest = simulation.time + 1 / simulation.settings.rate + _MAX_LAG
        return now if simulation.time <= now <= latest else simulation.time  # as `_tick` will

    def _obey(self, message: DiagnosticArray) -> None:
        self._paired = orders_of(pairs_of(message))
        self._scorecard.add_orders(self._paired)

    def _hear(self, item: TimedInput) -> None:
        content, camera = item.content, item.camera or ''
        time = min(self._time_at(item.time), self._simulation.time + _MAX_LAG)
        if isinstance(content, JointPositions):
            self._simulation.command(camera, content, time)
        elif isinstance(content, ZoomGoal):
            self._simulation.zoom(camera, content.view, time)
        elif isinstance(content, Poses):
            self._aimed[camera] = content.child_frame
            self._simulation.aim(camera, content.child_frame, content.positions[0])
        elif isinstance(content, Detections):
            count = len(content.positions)
            claims = np.zeros(count) if content.errors is None else content.errors
            self._scorecard.add_fixes(
                content.stamp, content.ids or [''] * count, content.positions, claims
            )

    def _report(self) -> None:
        ours, notes = {*self._simulation.camera_ids, ''}, []
        for names, trouble in (
            *((getattr(self._config.current[0], fault), fault) for fault in OF_CAMERAS),
            (self._paired, 'assignments'),
        ):
            if unknown := sorted({*names} - ours):
                notes.append(
                    f'{trouble} names cameras that are not simulated: {first_few(unknown)}'
                )
        has_tracker = self.count_publishers(self.resolve_topic_name('located_targets'))
        if self._simulation.time > WARM_UP and not has_tracker:
            notes.append(
                'nothing publishes located_targets, so nothing is located: start a tracker'
            )
        self._reporter.report(self._scorecard.figures(), notes)
