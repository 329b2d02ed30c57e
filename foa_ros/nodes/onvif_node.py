"""Commands in, an ONVIF camera's moves out; its position and lens back.

Each camera has a thread of its own, which does not touch ROS. This one only passes things on.
"""

import math
from array import array
from contextlib import suppress
from operator import attrgetter
from time import monotonic

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, JointState
from std_msgs.msg import Float64

from foa_ros.drivers.onvif.driver import STARTING, drivers_of, stop_all
from foa_ros.drivers.settings import OnvifSettings
from foa_ros.files.disk import expanded
from foa_ros.files.options import ReadOptions
from foa_ros.files.sites.scene_file import load_site
from foa_ros.fleet.joints import own_positions, unknown_joints
from foa_ros.messages import reading
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.faults import Faults
from foa_ros.model.names import first_few
from foa_ros.model.observations import Intrinsics, JointPositions, TimedInput, ZoomGoal
from foa_ros.model.site import Mount, Site
from foa_ros.nodes.plumbing import reporter
from foa_ros.nodes.plumbing.inbox import Inbox, Source
from foa_ros.nodes.plumbing.parameters import Parameters
from foa_ros.nodes.plumbing.qos import without_events

_TICK = 0.025  # seconds; a command waits half of that on average
_QUIET_SECONDS = 30.0  # after which a trouble that comes back is logged again
_USED = attrgetter(
    'onvif', 'joints', 'topics', 'pan_limits', 'tilt_limits', 'zoom', 'camera_info', 'field_of_view'
)


class OnvifNode(Node):
    def __init__(self) -> None:
        super().__init__('onvif')
        settings, site = Parameters(self, OnvifSettings, read_only=['site']).current
        self._drivers = drivers_of(site.mounts)
        if not (mounts := [driver.mount for driver in self._drivers.values()]):
            raise ValueError(
                f'no camera of {settings.site} has the key `onvif`'
                if settings.site
                else 'set the parameter `site` to a site file whose cameras have the key `onvif`'
            )
        self._site_file = _SiteFile(settings.site, site)
        names, self._faults = TopicNames([mount.id for mount in site.mounts]), Faults()
        self._outputs = {mount.id: _Outputs(self, mount, names) for mount in mounts}
        self._sources = [source for mount in mounts for source in _sources(mount, names)]
        self._inbox, self._reporter = (
            Inbox(self, self._faults),
            reporter.Reporter(self, self._faults),
        )
        self._logged: dict[str, float] = {}  # when each line last held
        self._listen()
        self.create_timer(_TICK, self._step, clock=reporter.steady_clock())
        self.create_timer(reporter.PERIOD, self._listen, clock=reporter.steady_clock())
        self.create_timer(reporter.PERIOD, self._report, clock=reporter.steady_clock())
        for driver in self._drivers.values():
            driver.start()

    def destroy_node(self) -> None:
        for camera, cause in stop_all(self._drivers.values()).items():
            self.get_logger().warning(f'camera {camera!r} may go on to its last goal: {cause}')
        super().destroy_node()

    def _listen(self) -> None:
        self._inbox.listen_to(self._sources)

    def _step(self) -> None:
        self._inbox.poll()
        self._inbox.deliver(self._obey)
        offset = _offset_of(self)
        for camera, driver in self._drivers.items():
            while driver.readings:
                time, positions, lens = driver.readings.popleft()
                if (stamp := offset + round(time * 1e9)) > 0:  # not before a simulator's start
                    self._outputs[camera].publish(stamp, positions, lens)

    def _obey(self, command: TimedInput) -> None:
        driver, content = self._drivers[command.camera or ''], command.content
        if isinstance(content, ZoomGoal):
            driver.zoom(content.view)
        elif isinstance(content, JointPositions):
            if (positions := own_positions(driver.mount.joints, content)) is None:
                raise ValueError(f'it has {unknown_joints(driver.mount.joints, content)}')
            driver.aim(*positions)

    def _report(self) -> None:
        drivers = self._drivers.items()
        troubles = {camera: driver.warnings() for camera, driver in drivers}
        warnings = [f'camera {c!r}: {text}' for c, texts in troubles.items() for text in texts]
        warnings += self._site_file.warnings()
        assumed = [f'camera {c!r}: {text}' for c, d in drivers for text in d.head.assumptions]
        self._log([line for line in warnings + assumed if not line.endswith(STARTING)])
        figures = {
            'cameras': len(drivers),
            'cameras_ok': sum(not texts for texts in troubles.values()),
            'moves': sum(driver.head.moves for _, driver in drivers),
            'failed_connections': sum(driver.failures for _, driver in drivers),
            'received_messages': self._inbox.received,
            **{f'{camera}/reply_seconds': d.head.reply_seconds for camera, d in drivers},
        }
        self._reporter.report(figures, warnings)

    def _log(self, lines: list[str]) -> None:
        now = monotonic()
        for line in lines:
            if line not in self._logged:
                self.get_logger().warning(line)
        recent = {line: time for line, time in self._logged.items() if now - time < _QUIET_SECONDS}
        self._logged = recent | dict.fromkeys(lines, now)


class _SiteFile:
    """The other nodes can take a new site while they run, and this one cannot."""

    def __init__(self, path: str, site: Site) -> None:
        self._path = expanded(path).absolute()
        self._first = self._newest = _driven_in(site)
        self._edited = self._path.stat().st_mtime_ns

    def warnings(self) -> list[str]:
        with suppress(OSError, ValueError):  # as while an editor writes it
            if (edited := self._path.stat().st_mtime_ns) != self._edited:
                self._edited = edited
                self._newest = _driven_in(load_site(self._path, ReadOptions(lambda _: None)))
        cameras = self._first | self._newest
        changed = [name for name in cameras if self._first.get(name) != self._newest.get(name)]
        text = f'the site has changed for {first_few(changed)}: restart this node to take that up'
        return [text] * bool(changed)


def _driven_in(site: Site) -> dict[str, object]:
    return {mount.id: _USED(mount) for mount in site.mounts if mount.onvif}


class _Outputs:
    """Refills the same messages, which is several times faster than making new ones."""

    def __init__(self, node: Node, mount: Mount, names: TopicNames) -> None:
        self._joints, self._info = JointState(name=list(mount.joints.names)), CameraInfo()
        self._joints.header.frame_id, self._info.header = mount.id, self._joints.header
        self._lens: Intrinsics | None = None
        self._publishers = [
            node.create_publisher(
                kind, names.topic(mount, topic), 10, event_callbacks=without_events()
            )
            for kind, topic in ((JointState, 'joint_states'), (CameraInfo, 'camera_info'))
        ]

    def publish(self, stamp: int, positions: tuple[float, float], lens: Intrinsics | None) -> None:
        time = self._joints.header.stamp
        time.sec, time.nanosec = divmod(stamp, 10**9)
        self._joints.position = array('d', positions)
        self._publishers[0].publish(self._joints)
        if lens:
            if lens is not self._lens:
                self._lens = lens
                _fill(self._info, lens)
            self._publishers[1].publish(self._info)


def _fill(info: CameraInfo, lens: Intrinsics) -> None:
    (info.width, info.height), info.distortion_model = lens.size, lens.model
    info.k, info.d = np.array(lens.matrix, float), array('d', lens.distortion or [0.0] * 5)
    info.r = np.array(lens.rectification or np.eye(3).ravel(), float)
    plain = np.pad(np.reshape(lens.matrix, (3, 3)), ((0, 0), (0, 1))).ravel()
    info.p = np.array(lens.projection or plain, float)
    info.binning_x, info.binning_y = lens.binning
    info.roi.x_offset, info.roi.y_offset, info.roi.width, info.roi.height = lens.region


def _sources(mount: Mount, names: TopicNames) -> list[Source]:
    return [
        Source(names.topic(mount, topic), kind, convert, 0, mount.id, is_polled=True)
        for topic, kind, convert in (
            ('joint_command', JointState, reading.from_joint_state),
            ('zoom_command', Float64, reading.from_zoom),
        )
    ]


def _offset_of(node: Node) -> int:
    """From `time.monotonic` to its clock, in nanoseconds. Another thread may come in between."""
    best = math.inf, 0
    for _ in range(3):
        before, own, after = monotonic(), node.get_clock().now().nanoseconds, monotonic()
        best = min(best, (after - before, own - round((before + after) * 5e8)))
        if best[0] < 1e-3:
            break
    return best[1]
