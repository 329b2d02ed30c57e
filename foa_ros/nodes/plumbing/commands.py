"""A head's command, in the form that its driver takes."""

from array import array
from collections.abc import Callable
from time import monotonic
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from foa_ros.control import Command
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.site import Mount
from foa_ros.nodes.plumbing.qos import LATCHED, without_events

_LEAST_SECONDS = 0.05


def _joint_state(messages: list[Any], mount: Mount, command: Command, stamp: Time) -> None:
    (message,) = messages
    message.header.stamp, message.header.frame_id = stamp, mount.id
    message.name, message.position = list(mount.joints.names), _positions(command)
    message.velocity = array('d', mount.max_speed or ())


def _trajectory(messages: list[Any], mount: Mount, command: Command, _: Time) -> None:
    """A zero stamp means "now": a controller rejects a trajectory that ends in the past."""
    (message,) = messages
    message.joint_names = list(mount.joints.names)
    (point,) = message.points = message.points or [JointTrajectoryPoint()]
    point.positions, duration = _positions(command), point.time_from_start
    duration.sec, duration.nanosec = divmod(
        round(max(command.seconds, _LEAST_SECONDS) * 1e9), 10**9
    )


def _array(messages: list[Any], _: Mount, command: Command, __: Time) -> None:
    messages[0].data = _positions(command)


def _numbers(messages: list[Any], _: Mount, command: Command, __: Time) -> None:
    messages[0].data, messages[1].data = _positions(command)


def _positions(command: Command) -> array:
    return array('d', (command.pan, command.tilt))


# For each form: the type, the topics, and what fills one message for each topic.
_FORMS: dict[
    str, tuple[Any, tuple[str, ...], Callable[[list[Any], Mount, Command, Time], None]]
] = {
    'joint_state': (JointState, ('joint_command',), _joint_state),
    'joint_trajectory': (JointTrajectory, ('joint_command',), _trajectory),
    'float64_array': (Float64MultiArray, ('joint_command',), _array),
    'float64': (Float64, ('pan_command', 'tilt_command'), _numbers),
}


def wiring_of(mount: Mount) -> tuple[object, ...]:
    """What its publishers depend on."""
    return mount.command, mount.topics, bool(mount.zoom)


class Commands:
    """Refills the same messages, which is several times faster than making new ones."""

    def __init__(self, node: Node, mount: Mount, names: TopicNames) -> None:
        kind, topics, self._fill = _FORMS[mount.command]
        outputs = [(kind, topic) for topic in topics]
        if mount.zoom:
            outputs.append((Float64, 'zoom_command'))
        self.publishers = [
            node.create_publisher(
                kind, names.topic(mount, topic), LATCHED, event_callbacks=without_events()
            )
            for kind, topic in outputs
        ]
        self._messages, self._view = [kind() for _ in topics], Float64()
        self._repeats_from = float('inf')
        self.wiring, self.has_sent = wiring_of(mount), False

    def send(self, mount: Mount, command: Command, stamp: Time) -> None:
        self._fill(self._messages, mount, command, stamp)
        self._publish()
        if command.view not in (None, self._view.data):
            self._view.data = command.view
            self.publishers[-1].publish(self._view)
        # A trajectory that is under way would start anew with each repeat, and never end.
        wait = max(command.seconds, _LEAST_SECONDS) if self._fill is _trajectory else 0.0
        self._repeats_from, self.has_sent = monotonic() + wait, True

    def repeat(self) -> None:
        if monotonic() >= self._repeats_from:
            self._publish()
        if self._view.data:
            self.publishers[-1].publish(self._view)

    def _publish(self) -> None:
        for publisher, message in zip(self.publishers, self._messages, strict=False):
            publisher.publish(message)
