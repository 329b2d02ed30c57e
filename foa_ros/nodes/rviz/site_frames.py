"""tf for the working frame and the cameras, so that RViz and other tools can place them."""

from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from std_msgs.msg import Header

from foa_ros.fleet.fleet import Fleet
from foa_ros.messages import inputs
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import IDENTITY
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.plumbing.qos import LATCHED, without_events
from foa_ros.nodes.plumbing.sources import message_class
from foa_ros.nodes.rviz.rviz_view import EYE_FRAME, SITE_FRAME

_PERIOD = 0.1
_EYE = 10_000.0  # metres; RViz's flat view shows nothing over 500 m above the frame that it follows
_MOST_A_SECOND = 100  # transforms of moving cameras; every listener of /tf pays for each


class SiteFrames:
    """Each frame is a leaf with the node's name in front, so no other tree gets a second parent."""

    def __init__(self, node: Node, names: TopicNames) -> None:
        self._node, self._names = node, names
        self._root = node.get_fully_qualified_name().lstrip('/')
        self._kind = message_class(inputs.OWN_TF.message_type)
        self._published: tuple[object, ...] = ()
        self._due, self._stamp = 0.0, 0
        if self._kind is not None:
            self._static, self._moving = (
                node.create_publisher(self._kind, topic, qos, event_callbacks=without_events())
                for topic, qos in (('/tf_static', LATCHED), ('/tf', 100))
            )

    def publish(self, fleet: Fleet, with_cameras: bool, anchor: Floats, now: float) -> None:
        """`now` is by the steady clock."""
        if self._kind is None or now < self._due:
            return
        stamp = self._node.get_clock().now().nanoseconds
        head, table = header(fleet.frames.working, stamp), fleet.table
        names, poses = table.placed()
        rows = dict(zip(names, poses.tolist(), strict=True)) if with_cameras else {}
        fixed = {name for name in rows if table.mount(name).position is not None}
        if self._published != (basis := (fleet.revision, with_cameras, anchor.tolist())):
            self._published, (x, y, z) = basis, anchor.tolist()
            links = [self._link(head, self._names.prefix(name), rows[name]) for name in fixed]
            for name, height in ((SITE_FRAME, z), (EYE_FRAME, z + _EYE)):
                links.append(self._link(head, name, [x, y, height, *IDENTITY]))
            root = TransformStamped(header=head, child_frame_id=self._root)
            self._static.publish(self._kind(transforms=[root, *links]))
        moving = [name for name in rows if name not in fixed]
        self._due = now + max(_PERIOD, len(moving) / _MOST_A_SECOND)
        if moving and stamp != self._stamp:  # tf2 warns of a repeated stamp
            self._stamp = stamp
            links = [self._link(head, self._names.prefix(name), rows[name]) for name in moving]
            self._moving.publish(self._kind(transforms=links))

    def _link(self, head: Header, name: str, row: list[float]) -> Any:
        link = TransformStamped(header=head, child_frame_id=f'{self._root}/{name}')
        shift, turn = link.transform.translation, link.transform.rotation
        shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w = row
        return link
