"""The messages of simulated cameras, drivers and detectors."""

from array import array
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseArray, Quaternion, TransformStamped
from sensor_msgs.msg import CameraInfo, JointState
from std_msgs.msg import Header

from foa_ros.messages.clouds import target_number
from foa_ros.model.observations import (
    Bearing,
    Detections,
    ImagePoints,
    Intrinsics,
    JointPositions,
    Poses,
)
from foa_ros.nodes.plumbing.outgoing import cloud, cloud_of, header
from foa_ros.sim.sensing import Report


def poses_of(poses: Poses) -> list[Pose]:
    return [
        Pose(position=Point(x=x, y=y, z=z), orientation=Quaternion(x=i, y=j, z=k, w=w))
        for x, y, z, i, j, k, w in np.hstack([poses.positions, poses.orientations]).tolist()
    ]


def pose_array(head: Header, poses: Poses) -> PoseArray:
    return PoseArray(header=head, poses=poses_of(poses))


def message_of(report: Report) -> Any:
    content, camera = report.content, report.camera or ''
    match content:
        case JointPositions(names, positions, stamp):
            return JointState(
                header=header(camera, stamp), name=list(names), position=array('d', positions)
            )
        case Bearing(camera, target, (x, y, z), stamp):
            message = TransformStamped(header=header(camera, stamp), child_frame_id=target)
            direction = message.transform.translation
            direction.x, direction.y, direction.z = x, y, z
            return message
        case ImagePoints(pixels, stamp):
            rows = pixels if content.sizes is None else np.hstack([pixels, content.sizes])
            columns = zip(('u', 'v', 'width', 'height'), rows.T.astype('<f4'), strict=False)
            return cloud_of(header(camera, stamp), dict(columns))
        case Intrinsics((width, height), matrix, model, distortion):
            info = CameraInfo(header=header(camera, content.stamp), width=width, height=height)
            info.k, info.distortion_model, info.d = list(matrix), model, array('d', distortion)
            return info
        case Poses():
            return pose_array(header(content.frame, content.stamp), content)
        case Detections():
            numbers = list(map(target_number, content.ids or ()))
            return cloud(header(content.frame, content.stamp), content.positions, numbers)
    raise TypeError(f'no message for {type(content).__name__}')
