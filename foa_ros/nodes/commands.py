"""A head's command, in the form that its driver takes."""

from array import array
from collections.abc import Callable
from time import monotonic
from typing import Any

from builtin_interfaces.msg import Duration, Time
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray, Header
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from foa_ros.fleet.heads import Head
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.site import Mount
from foa_ros.nodes.qos import LATCHED, without_events

_LEAST_SECONDS = 0.05


def _joint_state(head: Head, positions: array, stamp: Time) -> list[Any]:
    mount = head.mount
    message = JointState(
        header=Header(stamp=stamp, frame_id=mount.id), name=list(mount.joints.names)
    )
    message.position, message.velocity = positions, array('d', mount.max_speed or ())
    return [message]


def _trajectory(head: Head, positions: array, _: Time) -> list[Any]:
    """A zero stamp means "now": a controller rejects a trajectory that ends in the past."""
    seconds = _LEAST_SECONDS
    if head.mount.max_speed and head.command:
        ways = zip(head.command, head.pose, head.mount.max_speed, strict=True)
        seconds = max(seconds, *(abs(goal - start) / speed for goal, start, speed in ways))
    duration = Duration(sec=int(seconds), nanosec=int(seconds % 1 * 1e9))
    point = JointTrajectoryPoint(positions=positions, time_from_start=duration)
    return [JointTrajectory(joint_names=list(head.mount.joints.names), points=[point])]


# For each form: the type, the topics, and one message for each topic.
_FORMS: dict[str, tuple[Any, tuple[str, ...], Callable[[Head, array, Time], list[Any]]]] = {
    'joint_state': (JointState, ('joint_command',), _joint_state),
    'joint_trajectory': (JointTrajectory, ('joint_command',), _trajectory),
    'float64_array': (
        Float64MultiArray,
        ('joint_command',),
        lambda _, positions, __: [Float64MultiArray(data=positions)],
    ),
    'float64': (
        Float64,
        ('pan_command', 'tilt_command'),
        lambda _, positions, __: [Float64(data=position) for position in positions],
    ),
}


class Commands:
    def __init__(self, node: Node, mount: Mount, names: TopicNames) -> None:
        kind, topics, self._build = _FORMS[mount.command]
        self.publishers = [
            node.create_publisher(
                kind, names.topic(mount, topic), LATCHED, event_callbacks=without_events()
            )
            for topic in topics
        ]
        self._last: list[Any] = []
        self._under_way_until = 0.0

    def send(self, head: Head, stamp: Time) -> None:
        self._last = self._build(head, array('d', head.positions() or ()), stamp)
        self._publish()
        if isinstance(message := self._last[0], JointTrajectory):
            duration = message.points[0].time_from_start
            self._under_way_until = monotonic() + duration.sec + duration.nanosec / 1e9

    def repeat(self) -> None:
        """A trajectory that is under way would start anew, and so never end."""
        if monotonic() >= self._under_way_until:
            self._publish()

    def _publish(self) -> None:
        for publisher, message in zip(self.publishers, self._last, strict=False):
            publisher.publish(message)
