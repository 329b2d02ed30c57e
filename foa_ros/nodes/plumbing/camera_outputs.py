"""`<camera>/assignment`, and each head's commands."""

from collections.abc import Iterable

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from foa_ros.control.assigner import Assigner
from foa_ros.control.heads.head import Head
from foa_ros.control.heads.pointing import aims_of
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.geometry import pan_tilt, quaternions_of
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene
from foa_ros.model.site import Mount
from foa_ros.nodes.plumbing.commands import Commands
from foa_ros.nodes.plumbing.qos import LATCHED, without_events

_NO_OFFSET, _NO_TURN = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0]


class _CameraOutput:
    def __init__(self, node: Node, mount: Mount, names: TopicNames) -> None:
        self.mount, self.commands = mount, Commands(node, mount, names)
        self.publisher = node.create_publisher(
            TransformStamped,
            names.topic(mount, 'assignment'),
            LATCHED,
            event_callbacks=without_events(),
        )
        self._assignment = TransformStamped()
        self._assignment.header.frame_id = mount.id
        self._is_idle = False

    def assign(self, stamp: Time, target: str, offset: list[float], turn: list[float]) -> None:
        if target or not self._is_idle:
            message = self._assignment
            message.header.stamp, message.child_frame_id = stamp, target
            shift, rotation = message.transform.translation, message.transform.rotation
            shift.x, shift.y, shift.z = offset
            rotation.x, rotation.y, rotation.z, rotation.w = turn
            self.publisher.publish(message)
        self._is_idle = not target


class CameraOutputs:
    def __init__(self, node: Node, names: TopicNames) -> None:
        self._node, self._names = node, names
        self._outputs: dict[str, _CameraOutput] = {}

    def assign(self, assigner: Assigner, scene: Scene, result: Result, stamp: Time) -> None:
        present = result.camera_ids if assigner.settings.camera_topics else ()
        # A camera that was dropped must not go on as if it still had its target.
        for camera in self._outputs.keys() - set(present):
            self._outputs[camera].assign(stamp, '', _NO_OFFSET, _NO_TURN)
        if not present:
            return
        aims = aims_of(scene, result)
        turns = quaternions_of(*pan_tilt(aims.offsets)).tolist()
        orders = zip(present, aims.targets, aims.offsets.tolist(), turns, strict=True)
        for camera, target, offset, turn in orders:
            self._output(assigner.fleet.table.mount(camera)).assign(stamp, target, offset, turn)

    def command(self, heads: Iterable[Head], stamp: Time) -> None:
        for head in heads:
            self._output(head.mount).commands.send(head, stamp)

    def repeat_commands(self) -> None:
        """For drivers that subscribe without latching, and start late or lose a message."""
        for output in self._outputs.values():
            output.commands.repeat()

    def _output(self, mount: Mount) -> _CameraOutput:
        output = self._outputs.get(mount.id)
        if output and output.mount is not mount:
            if (output.mount.command, output.mount.topics) != (mount.command, mount.topics):
                for publisher in (output.publisher, *output.commands.publishers):
                    self._node.destroy_publisher(publisher)
                output = None
            else:
                output.mount = mount
        if output is None:
            output = self._outputs[mount.id] = _CameraOutput(self._node, mount, self._names)
        return output
