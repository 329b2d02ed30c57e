"""The one table of input topics. A new one is an entry here, and a function in `reading`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from foa_ros.messages import reading
from foa_ros.model.observations import Content


@dataclass(frozen=True)
class Input:
    name: str
    message_type: str
    read: Callable[[Any], Content]
    item_bytes: int = 0  # the most that one pose, point or box may take
    depth: int = 1  # messages that may wait; 1 is a state, of which only the newest counts
    of_camera: bool = False  # the topic is `<camera>/<name>`


_STATUSES = 'diagnostic_msgs/msg/DiagnosticArray'
CAMERA_POSES = Input('camera_poses', 'geometry_msgs/msg/PoseArray', reading.from_pose_array, 56)
OWN_POSES = (
    Input('pose', 'geometry_msgs/msg/PoseStamped', reading.from_pose_stamped, of_camera=True),
    Input('odom', 'nav_msgs/msg/Odometry', reading.from_odometry, of_camera=True),
)
LOCALISERS = (
    Input(
        'amcl_pose',
        'geometry_msgs/msg/PoseWithCovarianceStamped',
        reading.from_amcl_pose,
        of_camera=True,
    ),
    Input('fix', 'sensor_msgs/msg/NavSatFix', reading.from_fix, of_camera=True),
)
POSES = (CAMERA_POSES, *OWN_POSES, *LOCALISERS)
TARGETS = (
    Input('target_poses', 'geometry_msgs/msg/PoseArray', reading.from_target_poses, 56, 64),
    Input('target_points', 'sensor_msgs/msg/PointCloud2', reading.from_cloud, 256, 64),
    Input(
        'target_detections', 'vision_msgs/msg/Detection3DArray', reading.from_detections, 2048, 64
    ),
)
TRACKS = Input('tracks', 'sensor_msgs/msg/PointCloud2', reading.from_tracks, 512)
SIGHTINGS = Input('sightings', 'sensor_msgs/msg/PointCloud2', reading.from_sightings, 512)
CONTACTS = Input('contacts', 'sensor_msgs/msg/PointCloud2', reading.from_contacts, 1024)
WAITING = Input('waiting_targets', 'sensor_msgs/msg/PointCloud2', reading.from_waiting, 512)
WATCHING = Input('watched_targets', _STATUSES, reading.from_watching, 1024)
HEALTH = Input('camera_health', _STATUSES, reading.from_health, 8192)
MAP = Input('map', 'nav_msgs/msg/OccupancyGrid', reading.from_occupancy_grid, 1)
BEARINGS = Input('bearings', 'geometry_msgs/msg/TransformStamped', reading.from_bearing, depth=4000)
JOINT_STATES = Input(
    'joint_states', 'sensor_msgs/msg/JointState', reading.from_joint_state, 128, 100, True
)
CAMERA_INFO = Input(
    'camera_info', 'sensor_msgs/msg/CameraInfo', reading.from_camera_info, 0, 20, True
)
IMAGE_POINTS = Input(
    'image_points', 'sensor_msgs/msg/PointCloud2', reading.from_image_points, 256, 20, True
)
BOXES = Input('detections', 'vision_msgs/msg/Detection2DArray', reading.from_boxes, 4096, 20, True)
IMAGES = (CAMERA_INFO, IMAGE_POINTS, BOXES)
PRIORITY = Input('priority', 'diagnostic_msgs/msg/KeyValue', reading.from_priority, depth=100)
CLICK = Input('clicked_point', 'geometry_msgs/msg/PointStamped', reading.from_click, depth=100)
ORDERS = (PRIORITY, CLICK)
OWN_TF = Input('tf', 'tf2_msgs/msg/TFMessage', reading.from_tf, of_camera=True)
TRANSFORMS = (
    OWN_TF,
    replace(OWN_TF, name='tf_static'),
    replace(OWN_TF, name='/tf', of_camera=False),
    replace(OWN_TF, name='/tf_static', of_camera=False),
)

BETWEEN_NODES = (TRACKS, SIGHTINGS, CONTACTS, WAITING, WATCHING, HEALTH)
INPUTS = (*POSES, *TARGETS, *BETWEEN_NODES, MAP, BEARINGS, JOINT_STATES, *IMAGES, *ORDERS)
