"""The tracks in the forms that other packages read: Nav2, RViz, and users of vision_msgs."""

from typing import Any

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from foa_ros.messages.clouds import plain_columns
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Tracks
from foa_ros.nodes.plumbing.outgoing import cloud_of, header
from foa_ros.nodes.plumbing.qos import without_events
from foa_ros.nodes.plumbing.sources import message_class

_ARRAY, _DETECTION, _RESULT = (
    message_class(f'vision_msgs/msg/{name}')
    for name in ('Detection3DArray', 'Detection3D', 'ObjectHypothesisWithPose')
)
_COARSEST = 0.05  # metres, a costmap's usual cell
_ANY_ANGLE = np.pi**2 / 3  # the variance of one that is evenly spread


class TrackOutputs:
    def __init__(self, node: Node, faults: Faults) -> None:
        self._faults = faults
        self._points, self._objects = (
            kind and node.create_publisher(kind, topic, 10, event_callbacks=without_events())
            for kind, topic in ((PointCloud2, 'track_points'), (_ARRAY, 'tracked_objects'))
        )

    def publish(self, tracks: Tracks, size: float) -> None:
        head, columns = header(tracks.frame, tracks.stamp), plain_columns(tracks)
        self._points.publish(cloud_of(head, columns))
        # A nearer frame would not help: Nav2 transforms a cloud in single precision too.
        step = np.spacing(np.float32(np.abs(tracks.positions).max(initial=0.0)))
        if step > _COARSEST and self._points.get_subscription_count():
            detail = f'track_points has steps of {step:.2g} m this far from the origin'
            self._faults.add('rounded_points', f'{detail}: put that of {tracks.frame!r} nearer')
        if self._objects and self._objects.get_subscription_count():  # slow to build
            self._objects.publish(_ARRAY(header=head, detections=_detections(head, tracks, size)))


def _detections(head: Header, tracks: Tracks, size: float) -> list[Any]:
    """Neither a target's width nor its heading is known, so its box is a level cube."""
    covariances = np.tile(_ANY_ANGLE * np.eye(6), (len(tracks.ids), 1, 1))
    covariances[:, :3, :3] = tracks.covariances
    detections = []
    for name, at, spread in zip(tracks.ids, tracks.positions.tolist(), covariances, strict=True):
        result = _RESULT()
        detection = _DETECTION(header=head, id=name, results=[result])
        box, pose = detection.bbox, result.pose.pose
        pose.position.x, pose.position.y, pose.position.z = at
        box.center, result.pose.covariance, result.hypothesis.score = pose, spread.ravel(), 1.0
        box.size.x = box.size.y = box.size.z = float(size)
        detections.append(detection)
    return detections
