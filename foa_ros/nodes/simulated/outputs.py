"""The simulator's publishers, and the reports that are on their way to them."""

from collections.abc import Collection

from geometry_msgs.msg import PoseArray, TransformStamped
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, JointState, PointCloud2

from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.site import Mount
from foa_ros.nodes.plumbing.qos import LATCHED, without_events
from foa_ros.nodes.simulated.nav2_robots import Nav2Robots
from foa_ros.nodes.simulated.robot_messages import BOXES, OF_ROBOTS, TF
from foa_ros.nodes.simulated.sensor_messages import message_of
from foa_ros.sim.sensing import Post
from foa_ros.sim.simulation import MAX_CAMERA_TOPICS, Moment, Simulation

_KINDS = {'joint_states': JointState, 'camera_info': CameraInfo, 'image_points': PointCloud2}
_KINDS |= {topic: kind for topic, (kind, _) in OF_ROBOTS.items()}


class Outputs:
    """The joints and lenses of the `served` cameras are onvif_node's to publish."""

    def __init__(
        self, node: Node, simulation: Simulation, names: TopicNames, served: Collection[str] = ()
    ) -> None:
        settings, mounts = simulation.settings, simulation.mounts
        has_pixels = settings.output == 'pixels'
        if len(mounts) > MAX_CAMERA_TOPICS and (has_pixels or simulation.robots):
            cause = "output 'pixels'" if has_pixels else f'scene {settings.scene!r}'
            raise ValueError(f'{cause} takes at most {MAX_CAMERA_TOPICS} cameras')
        self._node, self._simulation, self._names = node, simulation, names
        self._post, self._robots = Post(), None
        self._left_out = {(t, camera) for t in ('joint_states', 'camera_info') for camera in served}
        self._docked: tuple[str, ...] = ()
        shared = {'target_points': (PointCloud2, 1), 'bearings': (TransformStamped, 1000)}
        own = ['joint_states', *['camera_info', 'image_points'] * has_pixels]
        if simulation.robots:
            self._robots = Nav2Robots(simulation, TF is not None, BOXES is not None)
            own = self._robots.topics(own)
        else:
            shared['camera_poses'] = PoseArray, 1
        self._publishers = {
            (topic, ''): node.create_publisher(kind, topic, depth)
            for topic, (kind, depth) in shared.items()
        }
        self._latched = {'amcl_pose', *['joint_states'] * settings.latched_joints}
        for mount in mounts if len(mounts) <= MAX_CAMERA_TOPICS else ():
            for topic in own:
                if (topic, mount.id) not in self._left_out:
                    self._offer(topic, mount)

    def send(self, moment: Moment) -> None:
        reports = self._robots.reports(moment) if self._robots else moment.reports
        self._post.send([r for r in reports if (r.topic, r.camera) not in self._left_out])
        earlier, self._docked = self._docked, self._simulation.settings.failed_cameras
        for mount in self._simulation.mounts if self._robots else ():
            if mount.id in self._docked and mount.id not in earlier:
                # A latched pose goes only with its publisher, and would reach a node that is late.
                self._node.destroy_publisher(self._publishers['amcl_pose', mount.id])
                self._offer('amcl_pose', mount)

    def publish(self, now: float) -> None:
        """All that is due by this simulated time."""
        for report in self._post.due(now):
            topic, camera = report.topic, report.camera or ''
            publisher = self._publishers[topic, camera]
            if not (publisher.get_subscription_count() or topic in self._latched):
                continue
            if topic in OF_ROBOTS:
                publisher.publish(OF_ROBOTS[topic][1](report.content, camera))
            else:
                publisher.publish(message_of(report))

    def _offer(self, topic: str, mount: Mount) -> None:
        name, qos = self._names.topic(mount, topic), LATCHED if topic in self._latched else 20
        self._publishers[topic, mount.id] = self._node.create_publisher(
            _KINDS[topic], name, qos, event_callbacks=without_events()
        )
