"""`<camera>/assignment` and `<camera>/joint_command`."""

from array import array

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from sensor_msgs.msg import JointState

from foa_ros.fleet.pointing import Head, aims_of
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.geometry import pan_tilt, quaternions_of
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene
from foa_ros.model.site import Mount
from foa_ros.nodes.qos import LATCHED, without_events
from foa_ros.tracking.assigner import Assigner

_NO_OFFSET, _NO_TURN = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0]


class _CameraOutput:
    def __init__(self, node: Node, prefix: str, mount: Mount) -> None:
        self.publishers = [
            node.create_publisher(
                kind, f'{prefix}/{name}', LATCHED, event_callbacks=without_events()
            )
            for kind, name in ((TransformStamped, 'assignment'), (JointState, 'joint_command'))
        ]
        self.head = Head(mount)
        self._assignment, self._command = TransformStamped(), JointState()
        self._assignment.header.frame_id = self._command.header.frame_id = mount.id
        self._is_idle = False

    def send(
        self, stamp: Time, target: str, offset: list[float], turn: list[float], dead_band: float
    ) -> None:
        if target or not self._is_idle:
            message = self._assignment
            message.header.stamp, message.child_frame_id = stamp, target
            shift, rotation = message.transform.translation, message.transform.rotation
            shift.x, shift.y, shift.z = offset
            rotation.x, rotation.y, rotation.z, rotation.w = turn
            self.publishers[0].publish(message)
        self._is_idle = not target
        if self.head.follow(offset if target else None, dead_band):
            self._command.header.stamp, self._command.name = (
                stamp,
                list(self.head.mount.joints.names),
            )
            self._command.position = array('d', self.head.positions() or ())
            self.publishers[1].publish(self._command)

    def repeat_command(self) -> None:
        if len(self._command.position):
            self.publishers[1].publish(self._command)


class CameraOutputs:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._outputs: dict[str, _CameraOutput] = {}

    def publish(
        self, assigner: Assigner, scene: Scene, result: Result, stamp: Time, names: TopicNames
    ) -> None:
        settings = assigner.settings
        present = result.camera_ids if settings.camera_topics else ()
        # A camera that was dropped must not go on as if it still had its target.
        for camera in self._outputs.keys() - set(present):
            self._outputs[camera].send(stamp, '', _NO_OFFSET, _NO_TURN, settings.dead_band)
        if not present:
            return
        aims = aims_of(scene, result)
        turns = quaternions_of(*pan_tilt(aims.offsets)).tolist()
        orders = zip(present, aims.targets, aims.offsets.tolist(), turns, strict=True)
        for camera, target, offset, turn in orders:
            mount = assigner.fleet.table.mount(camera)
            if camera not in self._outputs:
                self._outputs[camera] = _CameraOutput(self._node, names.prefix(camera), mount)
            self._outputs[camera].head.mount = mount
            self._outputs[camera].send(stamp, target, offset, turn, settings.dead_band)

    def repeat_commands(self) -> None:
        """For drivers that subscribe without latching, and start late or lose a message."""
        for output in self._outputs.values():
            output.repeat_command()
