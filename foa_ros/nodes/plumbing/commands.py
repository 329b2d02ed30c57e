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

from foa_ros.control.heads.head import Head
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.site import Mount
from foa_ros.nodes.plumbing.qos import LATCHED, without_events

_LEAST_SECONDS = 0.05


def _seconds_to_turn(head: Head) -> float:
    if not (head.mount.max_speed and head.command):
        return _LEAST_SECONDS
    ways = zip(head.command, head.pose, head.mount.max_speed, strict=True)
    return max(_LEAST_SECONDS, *(abs(goal - start) / speed for goal, start, speed in ways))


def _joint_state(messages: list[Any], head: Head, positions: array, stamp: Time) -> None:
    (message,), mount = messages, head.mount
    message.header.stamp, message.header.frame_id = stamp, mount.id
    message.name, message.position = list(mount.joints.names), positions
    message.velocity = array('d', mount.max_speed or ())


def _trajectory(messages: list[Any], head: Head, positions: array, _: Time) -> None:
    """A zero stamp means "now": a controller rejects a trajectory that ends in the past."""
    (message,) = messages
    message.joint_names = list(head.mount.joints.names)
    (point,) = message.points = message.points or [JointTrajectoryPoint()]
    point.positions, duration = positions, point.time_from_start
    duration.sec, duration.nanosec = divmod(round(_seconds_to_turn(head) * 1e9), 10**9)


def _array(messages: list[Any], _: Head, positions: array, __: Time) -> None:
    messages[0].data = positions


def _numbers(messages: list[Any], _: Head, positions: array, __: Time) -> None:
    messages[0].data, messages[1].data = positions


# For each form: the type, the topics, and what fills one message for each topic.
_FORMS: dict[str, tuple[Any, tuple[str, ...], Callable[[list[Any], Head, array, Time], None]]] = {
    'joint_state': (JointState, ('joint_command',), _joint_state),
    'joint_trajectory': (JointTrajectory, ('joint_command',), _trajectory),
    'float64_array': (Float64MultiArray, ('joint_command',), _array),
    'float64': (Float64, ('pan_command', 'tilt_command'), _numbers),
}


class Commands:
    """Refills the same messages, which is several times faster than making new ones."""

    def __init__(self, node: Node, mount: Mount, names: TopicNames) -> None:
        kind, topics, self._fill = _FORMS[mount.command]
        self.publishers = [
            node.create_publisher(
                kind, names.topic(mount, topic), LATCHED, event_callbacks=without_events()
            )
            for topic in topics
        ]
        self._messages = [kind() for _ in topics]
        self._repeats_from = float('inf')

    def send(self, head: Head, stamp: Time) -> None:
        self._fill(self._messages, head, array('d', head.positions() or ()), stamp)
        self._publish()
        # A trajectory that is under way would start anew with each repeat, and never end.
        is_timed = self._fill is _trajectory
        self._repeats_from = monotonic() + _seconds_to_turn(head) if is_timed else 0.0

    def repeat(self) -> None:
        if monotonic() >= self._repeats_from:
            self._publish()

    def _publish(self) -> None:
        for publisher, message in zip(self.publishers, self._messages, strict=True):
            publisher.publish(message)
