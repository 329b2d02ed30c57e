"""`<camera>/assignment`, and each head's commands."""

from collections.abc import Mapping
from time import monotonic

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from foa_ros.control import Decision, HeadState, Plan
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.aims import aims_of
from foa_ros.model.geometry import pan_tilt, quaternions_of
from foa_ros.model.site import Mount
from foa_ros.nodes.plumbing.commands import Commands, wiring_of
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.plumbing.qos import LATCHED, without_events

_NO_OFFSET, _NO_TURN = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0]
_REPEAT_PERIOD = 1.0  # for drivers that subscribe without latching, and start late or lose one


class _Assignment:
    def __init__(self, node: Node, mount: Mount, names: TopicNames) -> None:
        self.topics, topic = mount.topics, names.topic(mount, 'assignment')
        self.publisher = node.create_publisher(
            TransformStamped, topic, LATCHED, event_callbacks=without_events()
        )
        self._message = TransformStamped()
        self._message.header.frame_id = mount.id
        self._is_idle = False

    def send(self, stamp: Time, target: str, offset: list[float], turn: list[float]) -> None:
        if target or not self._is_idle:
            message = self._message
            message.header.stamp, message.child_frame_id = stamp, target
            shift, rotation = message.transform.translation, message.transform.rotation
            shift.x, shift.y, shift.z = offset
            rotation.x, rotation.y, rotation.z, rotation.w = turn
            self.publisher.publish(message)
        self._is_idle = not target


class CameraOutputs:
    def __init__(self, node: Node, names: TopicNames) -> None:
        self._node, self._names, self._next_repeat = node, names, 0.0
        self._assignments: dict[str, _Assignment] = {}
        self._commands: dict[str, Commands] = {}
        self._unpaired: Mapping[str, str] = {}  # the targets of the heads outside the pairs
        self.held: set[str] = set()

    def hold(self, camera: str, held: bool) -> None:
        """At once, and also against a plan that is being made."""
        (self.held.add if held else self.held.discard)(camera)
        if held and camera in self._commands and self._commands[camera].has_sent:
            self._withdraw(camera)

    def publish(self, plan: Plan, is_wanted: bool) -> None:
        heads = plan.heads if is_wanted else {}
        self._keep_publishers(heads)
        if plan.decision is None:
            return
        stamp = header('', plan.decision.stamp).stamp
        for camera, command in plan.commands.items():
            if camera not in self.held:
                self._commands[camera].send(heads[camera].mount, command, stamp)
        earlier, self._unpaired = self._unpaired, {**plan.singles, **plan.joined}
        if plan.has_solved or self._unpaired != earlier:
            self._assign(plan.decision, heads, stamp)
        if (now := monotonic()) >= self._next_repeat:
            self._next_repeat = now + _REPEAT_PERIOD
            for commands in self._commands.values():
                commands.repeat()

    def _keep_publishers(self, heads: Mapping[str, HeadState]) -> None:
        for camera, commands in list(self._commands.items()):
            head = heads.get(camera)
            is_same = head and commands.wiring == wiring_of(head.mount)
            if not (head and is_same and (head.has_command or not commands.has_sent)):
                self._withdraw(camera)
        for camera in heads.keys() - self._commands.keys():
            self._commands[camera] = Commands(self._node, heads[camera].mount, self._names)

    def _withdraw(self, camera: str) -> None:
        """A latched command that no longer holds can only be taken back with its publisher."""
        for publisher in self._commands.pop(camera).publishers:
            self._node.destroy_publisher(publisher)

    def _assign(self, decision: Decision, heads: Mapping[str, HeadState], stamp: Time) -> None:
        present = decision.result.camera_ids if heads else ()
        # A camera that was dropped must not go on as if it still had its target.
        for camera in self._assignments.keys() - set(present):
            self._assignments[camera].send(stamp, '', _NO_OFFSET, _NO_TURN)
        if not present:
            return
        aims = aims_of(decision.scene, decision.result, self._unpaired)
        turns = quaternions_of(*pan_tilt(aims.offsets)).tolist()
        orders = zip(present, aims.targets, aims.offsets.tolist(), turns, strict=True)
        for camera, target, offset, turn in orders:
            if camera not in heads:  # a new site has dropped it since the last solve
                continue
            mount, output = heads[camera].mount, self._assignments.get(camera)
            if output is None or output.topics != mount.topics:
                if output is not None:
                    self._node.destroy_publisher(output.publisher)
                output = self._assignments[camera] = _Assignment(self._node, mount, self._names)
            output.send(stamp, target, offset, turn)
