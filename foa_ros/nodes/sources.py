"""The input topics. A new one is an entry here, and a function in files/messages.py."""

from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2

from foa_ros.messages import reading
from foa_ros.messages.topic_names import TopicNames
from foa_ros.nodes.inbox import Source

try:
    from vision_msgs.msg import Detection3DArray
except ImportError:
    Detection3DArray = None

# The most bytes that one item may take in each kind of message.
_POSE, _POINT, _DETECTION = 56, 256, 2048


def camera_sources(cameras: list[str], names: TopicNames, most: int) -> list[Source]:
    sources = [Source('camera_poses', PoseArray, reading.from_pose_array, most * _POSE)]
    for camera in cameras:
        prefix = names.prefix(camera)
        sources.append(Source(f'{prefix}/pose', PoseStamped, reading.from_pose_stamped, 0, camera))
        sources.append(Source(f'{prefix}/odom', Odometry, reading.from_odometry, 0, camera))
    return sources


def target_sources(most: int) -> list[Source]:
    sources = [
        Source('target_poses', PoseArray, reading.from_target_poses, most * _POSE),
        Source('target_points', PointCloud2, reading.from_cloud, most * _POINT),
    ]
    if Detection3DArray is not None:
        convert = reading.from_detections
        sources.append(Source('target_detections', Detection3DArray, convert, most * _DETECTION))
    return sources
