"""Gazebo's messages as ROS messages, field for field as ros_gz_bridge gives them."""

from array import array
from collections.abc import Callable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image, JointState, PointCloud2, PointField
from std_msgs.msg import Header

try:
    from vision_msgs import msg as vision
except ImportError:
    vision = None


def _time(time: Any) -> Time:
    return Time(sec=time.sec, nanosec=time.nsec)


def _frame(message: Any, key: str) -> str:
    names = (item.value[0] for item in message.header.data if item.key == key and item.value)
    return str(next(names, '')).replace('::', '/')


def _header(message: Any) -> Header:
    return Header(stamp=_time(message.header.stamp), frame_id=_frame(message, 'frame_id'))


def clock(message: Any) -> Clock:
    return Clock(clock=_time(message.sim))


def joint_state(model: Any) -> JointState:
    return JointState(
        header=_header(model),
        name=[joint.name for joint in model.joint],
        position=[joint.axis1.position for joint in model.joint],
        velocity=[joint.axis1.velocity for joint in model.joint],
        effort=[joint.axis1.force for joint in model.joint],
    )


def camera_info(message: Any) -> CameraInfo:
    return CameraInfo(
        header=_header(message),
        width=message.width,
        height=message.height,
        distortion_model=('plumb_bob', 'rational_polynomial', 'equidistant')[
            message.distortion.model
        ],
        d=list(message.distortion.k),
        k=list(message.intrinsics.k),
        r=list(message.rectification_matrix),
        p=list(message.projection.p),
    )


def image(message: Any) -> Image:
    """A bounding box camera's image, which is always RGB."""
    return Image(
        header=_header(message),
        width=message.width,
        height=message.height,
        encoding='rgb8',
        step=message.step,
        data=array('B', message.data),
    )


def odometry(message: Any) -> Odometry:
    result = Odometry(header=_header(message), child_frame_id=_frame(message, 'child_frame_id'))
    for source, target, axes in (
        (message.pose.position, result.pose.pose.position, 'xyz'),
        (message.pose.orientation, result.pose.pose.orientation, 'xyzw'),
        (message.twist.linear, result.twist.twist.linear, 'xyz'),
        (message.twist.angular, result.twist.twist.angular, 'xyz'),
    ):
        for axis in axes:
            setattr(target, axis, getattr(source, axis))
    return result


def detections(message: Any) -> Any:
    """The label becomes the class, and `id` stays empty."""
    result = vision.Detection2DArray(header=_header(message))
    for item in message.annotated_box:
        low, high, found = item.box.min_corner, item.box.max_corner, vision.Detection2D()
        centre = found.bbox.center.position
        centre.x, centre.y = (low.x + high.x) / 2, (low.y + high.y) / 2
        found.bbox.size_x, found.bbox.size_y = high.x - low.x, high.y - low.y
        hypothesis = vision.ObjectHypothesis(class_id=str(item.label), score=1.0)
        found.results = [vision.ObjectHypothesisWithPose(hypothesis=hypothesis)]
        result.detections.append(found)
    return result


def image_points(message: Any, width: int, height: int) -> PointCloud2:
    """The centres of the boxes, for where vision_msgs is absent. `label` is no id: it is the class.

    A box that the border cuts is left out, since its centre is not the target's.
    """
    corners = [(b.box.min_corner, b.box.max_corner, b.label) for b in message.annotated_box]
    points = np.array(
        [
            ((low.x + high.x) / 2, (low.y + high.y) / 2, label)
            for low, high, label in corners
            if low.x > 0 and low.y > 0 and high.x < width - 1 and high.y < height - 1
        ],
        dtype='<f4',
    )
    fields = [
        PointField(name=name, offset=4 * place, datatype=PointField.FLOAT32, count=1)
        for place, name in enumerate(('u', 'v', 'label'))
    ]
    return PointCloud2(
        header=_header(message),
        height=1,
        width=len(points),
        fields=fields,
        point_step=12,
        row_step=points.nbytes,
        data=array('B', points.tobytes()),
        is_dense=True,
    )


# For each Gazebo type: its module, the ROS type, and the conversion.
TO_ROS: dict[str, tuple[str, Any, Callable[[Any], Any]]] = {
    'Clock': ('clock', Clock, clock),
    'Model': ('model', JointState, joint_state),
    'CameraInfo': ('camera_info', CameraInfo, camera_info),
    'Image': ('image', Image, image),
    'Odometry': ('odometry', Odometry, odometry),
    'AnnotatedAxisAligned2DBox_V': (
        'annotated_axis_aligned_2d_box_v',
        vision.Detection2DArray if vision else None,
        detections,
    ),
}
