"""The messages of a simulated robot's wheels, localiser and detector of people."""

from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovariance, PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry

from foa_ros.model.observations import FrameLinks, ImagePoints, Poses
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.plumbing.sources import message_class
from foa_ros.nodes.simulated.sensor_messages import poses_of

TF = message_class('tf2_msgs/msg/TFMessage')
BOXES, _BOX, _RESULT = (
    message_class(f'vision_msgs/msg/{name}')
    for name in ('Detection2DArray', 'Detection2D', 'ObjectHypothesisWithPose')
)


def _stated(pose: Poses) -> dict[str, Any]:
    assert pose.covariances is not None
    stated = PoseWithCovariance(pose=poses_of(pose)[0], covariance=pose.covariances.ravel())
    return {'header': header(pose.frame, pose.stamp), 'pose': stated}


def _tf(tree: FrameLinks, _: str) -> Any:
    message = TF()
    for pose in tree.links:
        link = TransformStamped(header=header(pose.frame, pose.stamp))
        link.child_frame_id, shift = pose.child_frame, link.transform.translation
        shift.x, shift.y, shift.z = pose.positions[0].tolist()
        link.transform.rotation = poses_of(pose)[0].orientation
        message.transforms.append(link)
    return message


def _boxes(image: ImagePoints, camera: str) -> Any:
    message = BOXES(header=header(camera, image.stamp))
    sizes = np.zeros_like(image.pixels) if image.sizes is None else image.sizes
    for row in np.hstack([image.pixels, sizes]).tolist():
        found, result = _BOX(header=message.header), _RESULT()
        box, centre = found.bbox, found.bbox.center.position
        centre.x, centre.y, box.size_x, box.size_y = row
        result.hypothesis.class_id, result.hypothesis.score = 'person', 1.0
        found.results.append(result)
        message.detections.append(found)
    return message


# For each topic: its type, and the message for a report's content and camera.
OF_ROBOTS: dict[str, tuple[Any, Callable[[Any, str], Any]]] = {
    'tf': (TF, _tf),
    'odom': (Odometry, lambda pose, _: Odometry(child_frame_id=pose.child_frame, **_stated(pose))),
    'amcl_pose': (
        PoseWithCovarianceStamped,
        lambda pose, _: PoseWithCovarianceStamped(**_stated(pose)),
    ),
    'detections': (BOXES, _boxes),
}
