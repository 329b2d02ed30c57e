"""The topics that pass between Gazebo and ROS, in the form that ros_gz_bridge reads."""

from collections.abc import Sequence
from typing import Any

from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.site import Mount

COMMAND_TOPICS = ('pan_command', 'tilt_command')
_HEAD_TOPICS = ('joint_states', *COMMAND_TOPICS)
_LENS_TOPICS = ('camera_info', 'detections', 'detections_image')
_TYPES = {
    'clock': ('rosgraph_msgs/msg/Clock', 'gz.msgs.Clock'),
    'truth': ('nav_msgs/msg/Odometry', 'gz.msgs.Odometry'),
    'camera_info': ('sensor_msgs/msg/CameraInfo', 'gz.msgs.CameraInfo'),
    'detections': ('vision_msgs/msg/Detection2DArray', 'gz.msgs.AnnotatedAxisAligned2DBox_V'),
    'detections_image': ('sensor_msgs/msg/Image', 'gz.msgs.Image'),
    'joint_states': ('sensor_msgs/msg/JointState', 'gz.msgs.Model'),
    **dict.fromkeys(COMMAND_TOPICS, ('std_msgs/msg/Float64', 'gz.msgs.Double')),
}


def gazebo_topic(camera: int, kind: str) -> str:
    """By the camera's place in the site, since Gazebo's topics cannot hold every id."""
    return f'/cameras/{camera}/{kind}'


def truth_topic(target: int) -> str:
    """The same in ROS and, after a slash, in Gazebo."""
    return f'truth/target_{target}'


def ros_topics(mounts: Sequence[Mount]) -> list[dict[str, str]]:
    """For each camera, its topics by their kind, under the nodes' default names."""
    names = TopicNames([mount.id for mount in mounts])
    return [
        {
            kind: f'{names.prefix(mount.id)}/{kind}'
            for kind in _LENS_TOPICS + (_HEAD_TOPICS if mount.assignable else ())
        }
        for mount in mounts
    ]


def _entry(kind: str, ros_name: str, gazebo_name: str) -> dict[str, Any]:
    return {
        'ros_topic_name': ros_name,
        'gz_topic_name': gazebo_name,
        'ros_type_name': _TYPES[kind][0],
        'gz_type_name': _TYPES[kind][1],
        'direction': 'ROS_TO_GZ' if kind in COMMAND_TOPICS else 'GZ_TO_ROS',
        'lazy': kind == 'detections_image',  # carried only for a listener
    }


def bridge_entries(mounts: Sequence[Mount], targets: int) -> list[dict[str, Any]]:
    return [
        _entry('clock', '/clock', '/clock'),
        *(
            _entry(kind, name, gazebo_topic(camera, kind))
            for camera, topics in enumerate(ros_topics(mounts))
            for kind, name in topics.items()
        ),
        *(_entry('truth', truth_topic(k), f'/{truth_topic(k)}') for k in range(targets)),
    ]
