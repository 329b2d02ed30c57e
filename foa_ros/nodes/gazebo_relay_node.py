"""Carry a world's topics between Gazebo and ROS, where ros_gz_bridge is absent."""

import importlib
import math
from collections.abc import Callable
from pathlib import Path
from threading import Lock
from typing import Any

import yaml
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64

from foa_ros.model import checks
from foa_ros.nodes.plumbing.qos import without_events
from foa_ros.nodes.simulated import gazebo_messages
from foa_ros.sim.gazebo.bindings import load_bindings

_DEPTH = 50  # a second of joint states


class GazeboRelayNode(Node):
    """It reads the bridge's `config_file`, and knows the types that `foa gazebo` puts there."""

    def __init__(self) -> None:
        super().__init__('gazebo_relay')
        transport, self._messages = load_bindings()
        self._gazebo = transport.Node()
        # Gazebo calls back on a thread of its own, which must not publish once ROS has stopped.
        self._lock, self._is_open = Lock(), True
        self._image_sizes: dict[str, tuple[int, int]] = {}
        path = self.declare_parameter('config_file', '').value
        try:
            for entry in yaml.safe_load(Path(path).read_text(encoding='utf-8')):
                self._carry(entry)
        except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError) as error:
            self.destroy_node()
            raise ValueError(f'cannot relay config_file {path!r}: {error!r}') from None

    def destroy_node(self) -> None:
        with self._lock:
            self._is_open = False
        for topic in self._gazebo.subscribed_topics():
            self._gazebo.unsubscribe(topic)
        super().destroy_node()

    def _gazebo_type(self, module: str, name: str) -> Any:
        return getattr(importlib.import_module(f'{self._messages}.{module}_pb2'), name)

    def _carry(self, entry: dict[str, Any]) -> None:
        ros_topic, gazebo_topic = entry['ros_topic_name'], entry['gz_topic_name']
        name = entry['gz_type_name'].removeprefix('gz.msgs.')
        if (
            checks.choice(entry['direction'], 'direction', ['GZ_TO_ROS', 'ROS_TO_GZ'])
            == 'ROS_TO_GZ'
        ):
            checks.choice(name, 'type to Gazebo', ['Double'])
            self._to_gazebo(ros_topic, gazebo_topic)
            return
        known = gazebo_messages.TO_ROS
        module, ros_type, convert = known[checks.choice(name, 'type from Gazebo', known)]
        camera = ros_topic.rpartition('/')[0]
        if ros_type is None:
            ros_topic, ros_type = f'{camera}/image_points', PointCloud2
            convert = self._points_of(camera)
        publisher = self.create_publisher(
            ros_type, ros_topic, _DEPTH, event_callbacks=without_events()
        )

        def forward(message: Any) -> None:
            if name == 'CameraInfo':
                self._image_sizes[camera] = message.width, message.height
            with self._lock:
                if self._is_open and (not entry.get('lazy') or publisher.get_subscription_count()):
                    publisher.publish(convert(message))

        self._gazebo.subscribe(self._gazebo_type(module, name), gazebo_topic, forward)

    def _points_of(self, camera: str) -> Callable[[Any], PointCloud2]:
        """Until the size of the image is known, no box counts as whole."""
        return lambda m: gazebo_messages.image_points(m, *self._image_sizes.get(camera, (0, 0)))

    def _to_gazebo(self, ros_topic: str, gazebo_topic: str) -> None:
        double = self._gazebo_type('double', 'Double')
        publisher = self._gazebo.advertise(gazebo_topic, double)

        def forward(message: Float64) -> None:
            if math.isfinite(message.data):  # the physics engine would abort
                publisher.publish(double(data=message.data))
            else:
                warning = f'left out a command of {message.data} on {ros_topic}'
                self.get_logger().warning(warning, throttle_duration_sec=10)

        self.create_subscription(Float64, ros_topic, forward, 10)
