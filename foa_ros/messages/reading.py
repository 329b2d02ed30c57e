"""From ROS messages to plain arrays. They go by field names, so a bag's messages serve as well."""

from typing import Any

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.observations import Detections, Poses

# By the datatype numbers of sensor_msgs/PointField.
_FIELD_TYPES = dict(
    enumerate(['i1', 'u1', 'i2', 'u2', 'i4', 'u4', 'f4', 'f8', 'i8', 'u8'], start=1)
)
_CLOUD_FIELDS = ('x', 'y', 'z', 'id', 'priority', 'error')
_MAX_POINTS = 1_000_000


def origin_of(message: Any) -> tuple[str, int]:
    """The frame, and the stamp in nanoseconds."""
    header = message.header
    return header.frame_id, header.stamp.sec * 10**9 + header.stamp.nanosec


def _points(points: list[Any]) -> Floats:
    return np.array([(point.x, point.y, point.z) for point in points]).reshape(-1, 3)


def _quaternions(turns: list[Any]) -> Floats:
    return np.array([(turn.x, turn.y, turn.z, turn.w) for turn in turns]).reshape(-1, 4)


def _poses(poses: list[Any], message: Any, child_frame: str = '') -> Poses:
    positions = _points([pose.position for pose in poses])
    orientations = _quaternions([pose.orientation for pose in poses])
    return Poses(positions, orientations, *origin_of(message), child_frame)


def from_pose_array(message: Any) -> Poses:
    return _poses(message.poses, message)


def from_pose_stamped(message: Any) -> Poses:
    return _poses([message.pose], message)


def from_odometry(message: Any) -> Poses:
    return _poses([message.pose.pose], message, message.child_frame_id)


def from_transform(message: Any) -> Poses:
    shift, turn = (
        _points([message.transform.translation]),
        _quaternions([message.transform.rotation]),
    )
    return Poses(shift, turn, *origin_of(message), message.child_frame_id)


def from_target_poses(message: Any) -> Detections:
    positions = _points([pose.position for pose in message.poses])
    return Detections(positions, None, None, *origin_of(message))


def from_detections(message: Any) -> Detections:
    """The first result's pose unless it is zero, as some drivers put pixels in the box's centre."""
    frame, stamp = origin_of(message)
    frames = [detection.header.frame_id.lstrip('/') for detection in message.detections]
    frame = frame.lstrip('/') or next(filter(None, frames), '')
    points = []
    for detection in message.detections:
        posed = [result.pose.pose.position for result in detection.results[:1]]
        is_posed = posed and (posed[0].x or posed[0].y or posed[0].z)
        points.append(posed[0] if is_posed else detection.bbox.center.position)
    positions = _points(points)
    # One that names a frame of its own cannot be trusted in the array's.
    positions[np.array([own not in ('', frame) for own in frames], dtype=bool)] = np.nan
    return Detections(positions, [item.id for item in message.detections], None, frame, stamp)


def cloud_columns(message: Any) -> dict[str, np.ndarray]:
    """The known fields of a PointCloud2, in any order, type, byte order and padding."""
    height, width, step = message.height, message.width, message.point_step
    if height * width == 0:
        return {name: np.empty(0) for name in _CLOUD_FIELDS}
    if height * width > _MAX_POINTS:
        raise ValueError(f'the cloud has {height * width} points, and the limit is {_MAX_POINTS}')
    data = np.frombuffer(message.data, dtype=np.uint8)
    row_step = max(message.row_step, width * step)
    if len(data) < (height - 1) * row_step + width * step:
        raise ValueError(f'the cloud has {len(data)} bytes, too few for {height * width} points')
    columns = {}
    for field in message.fields:
        if field.name not in _CLOUD_FIELDS:
            continue
        if field.datatype not in _FIELD_TYPES:
            raise ValueError(f'field {field.name!r} has the unknown datatype {field.datatype}')
        kind = np.dtype(('>' if message.is_bigendian else '<') + _FIELD_TYPES[field.datatype])
        if field.offset + kind.itemsize > step:
            raise ValueError(f'field {field.name!r} reaches past point_step = {step}')
        columns[field.name] = np.ndarray(
            (height, width), kind, data, field.offset, (row_step, step)
        ).ravel()
    if missing := [name for name in 'xy' if name not in columns]:
        raise ValueError(f'the cloud has no field {missing[0]!r}')
    return columns


def from_cloud(message: Any) -> Detections:
    columns = cloud_columns(message)
    with np.errstate(invalid='ignore'):
        axes = [columns.get(name, np.zeros(len(columns['x']))).astype(float) for name in 'xyz']
        priorities = columns['priority'].astype(float) if 'priority' in columns else None
    ids = None
    if 'id' in columns:
        ids = [
            f'target_{int(number)}' if number % 1 == 0 else '' for number in columns['id'].tolist()
        ]
    return Detections(np.column_stack(axes), ids, priorities, *origin_of(message))
