"""tf2, where it is installed: input in other frames, and cameras that are frames."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.frames import Lookup
from foa_ros.fleet.transforms import Transforms
from foa_ros.messages import inputs
from foa_ros.messages.reading import from_transform
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.faults import BAD_POSE, Faults
from foa_ros.model.observations import Poses, TimedInput
from foa_ros.model.site import Site
from foa_ros.nodes.plumbing.qos import from_anyone, without_subscription_events
from foa_ros.nodes.plumbing.sources import message_class

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

_DEPTH = 100
_QOS = {
    'tf': from_anyone(_DEPTH),
    'tf_static': QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL),
}


class _Buffer:
    def __init__(self) -> None:
        self.tf2 = tf2_ros.Buffer()

    def pose(self, frame: str, outer: str, stamp: int) -> Poses:
        try:
            return from_transform(self.tf2.lookup_transform(outer, frame, Time(nanoseconds=stamp)))
        except tf2_ros.TransformException as error:
            raise ValueError(str(error)) from None


class TfListener:
    """Listens to the shared tf topics, and to those of each moving camera once they exist."""

    def __init__(self, node: Node, faults: Faults) -> None:
        self._node, self._faults, self._clock = node, faults, 0.0
        self._subscriptions: dict[tuple[str, str, str], Any] = {}  # by camera, kind and topic
        self._transforms = None if tf2_ros is None else Transforms(_Buffer, faults)
        self._resolved = cache(node.resolve_topic_name)
        self.lookup: Lookup | None = None
        if self._transforms is not None:
            self._listener = tf2_ros.TransformListener(self._transforms.tree().tf2, node)
            self.lookup = self._transforms.lookup

    def listen(self, fleet: Fleet, names: TopicNames) -> None:
        """Call this regularly, from the executor's thread."""
        if self._transforms is None:
            return
        node, table = self._node, fleet.table
        wanted = {
            (camera, kind, names.topic(table.mount(camera), kind))
            for camera in table.reporting
            for kind in _QOS
        }
        for key in self._subscriptions.keys() - wanted:
            node.destroy_subscription(self._subscriptions.pop(key))
        missing = wanted - self._subscriptions.keys()
        existing = dict(node.get_topic_names_and_types()) if missing else {}
        for camera, kind, topic in missing:
            if inputs.OWN_TF.message_type in existing.get(self._resolved(topic), ()):
                self._subscriptions[camera, kind, topic] = node.create_subscription(
                    message_class(inputs.OWN_TF.message_type),
                    topic,
                    partial(_store, self._transforms.tree(camera).tf2, kind == 'tf_static'),
                    _QOS[kind],
                    event_callbacks=without_subscription_events(),
                )

    def deliver(
        self, clock: float, site: Site, working: str, use: Callable[[TimedInput], object]
    ) -> None:
        """Hand over the pose of each camera that is a frame, if it is static or has moved on."""
        if self._transforms is None:
            for camera in (mount.id for mount in site.mounts if mount.frame is not None):
                detail = f'camera {camera!r} is a frame, and tf2_ros is not installed'
                self._faults.add(BAD_POSE, detail)
            return
        if clock < self._clock:
            for tree in self._transforms.trees:
                tree.tf2.clear()  # it would ignore all transforms until time catches up
        self._clock = clock
        self._transforms.advance(clock, site)
        for item in self._transforms.camera_poses(working):
            use(item)


def _store(buffer: Any, is_static: bool, message: Any) -> None:
    for transform in message.transforms:
        (buffer.set_transform_static if is_static else buffer.set_transform)(transform, 'robot')
