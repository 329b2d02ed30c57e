"""From ROS messages to plain arrays. They go by field names, so a bag's messages serve as well."""

from dataclasses import replace
from typing import Any

import numpy as np

from foa_ros.messages.clouds import COVARIANCE_FIELDS, TRACK_FIELDS, Columns, cloud_columns
from foa_ros.model import checks
from foa_ros.model.arrays import Floats
from foa_ros.model.camera_states import CAUSES, Condition, Health, Learnt
from foa_ros.model.geometry import IDENTITY
from foa_ros.model.observations import (
    Bearing,
    Click,
    Contacts,
    Detections,
    FrameLinks,
    ImagePoints,
    Intrinsics,
    JointPositions,
    MapGrid,
    Poses,
    Priority,
    Sightings,
    Tracks,
    Waiting,
    Watching,
    ZoomGoal,
)

_FIX = 0  # the least NavSatStatus with one; since Jazzy an unfilled status is -2
_UNKNOWN_COVARIANCE = 0
_FLAT = 0.011  # depthai-ros gives a box in an image a depth of 0.01
_LEAST_PIXELS = 4.0


def origin_of(message: Any) -> tuple[str, int]:
    """The frame, and the stamp in nanoseconds."""
    header = message.header
    return header.frame_id, header.stamp.sec * 10**9 + header.stamp.nanosec


def _points(points: list[Any]) -> Floats:
    return np.array([(point.x, point.y, point.z) for point in points]).reshape(-1, 3)


def _quaternions(turns: list[Any]) -> Floats:
    return np.array([(turn.x, turn.y, turn.z, turn.w) for turn in turns]).reshape(-1, 4)


def _poses(poses: list[Any], message: Any, child_frame: str = '', kind: str = 'pose') -> Poses:
    positions = _points([pose.position for pose in poses])
    orientations = _quaternions([pose.orientation for pose in poses])
    return Poses(positions, orientations, *origin_of(message), child_frame, kind)


def from_pose_array(message: Any) -> Poses:
    return _poses(message.poses, message, kind='camera_poses')


def from_pose_stamped(message: Any) -> Poses:
    return _poses([message.pose], message)


def _with_covariance(message: Any, child_frame: str, kind: str) -> Poses:
    covariances = np.array(message.pose.covariance, dtype=float).reshape(1, 6, 6)
    return replace(_poses([message.pose.pose], message, child_frame, kind), covariances=covariances)


def from_odometry(message: Any) -> Poses:
    return _with_covariance(message, message.child_frame_id, 'odom')


def from_amcl_pose(message: Any) -> Poses:
    return _with_covariance(message, '', 'amcl_pose')


def from_fix(message: Any) -> Poses:
    """A receiver without a fix may repeat its last position, so that becomes NaN."""
    place = [message.latitude, message.longitude, message.altitude]
    if message.status.status < _FIX:
        place = [np.nan] * 3
    fix = Poses(np.array([place]), np.array([IDENTITY]), *origin_of(message), kind='fix')
    if message.position_covariance_type == _UNKNOWN_COVARIANCE:
        return fix
    covariances = np.zeros((1, 6, 6))
    covariances[0, :3, :3] = np.reshape(message.position_covariance, (3, 3))
    return replace(fix, covariances=covariances)


def from_transform(message: Any) -> Poses:
    shift = _points([message.transform.translation])
    turn = _quaternions([message.transform.rotation])
    return Poses(shift, turn, *origin_of(message), message.child_frame_id)


def from_tf(message: Any) -> FrameLinks:
    return FrameLinks([from_transform(transform) for transform in message.transforms])


def from_target_poses(message: Any) -> Detections:
    positions = _points([pose.position for pose in message.poses])
    return Detections(positions, None, None, *origin_of(message))


def _is_in_pixels(box: Any, frame: str) -> bool:
    """A flat box at z = 0 that is in a lens's own plane, or is too large for a vehicle's plan."""
    if box.center.position.z or box.size.z > _FLAT:
        return False
    return 'optical' in frame or min(box.size.x, box.size.y) >= _LEAST_PIXELS


def from_detections(message: Any) -> Detections:
    """The first result's pose; if that is zero the box's centre, or NaN if that is in pixels."""
    frame, stamp = origin_of(message)
    frames = [detection.header.frame_id.lstrip('/') for detection in message.detections]
    frame = frame.lstrip('/') or next(filter(None, frames), '')
    points, unusable = [], []
    for detection in message.detections:
        posed = [result.pose.pose.position for result in detection.results[:1]]
        is_posed = posed and (posed[0].x or posed[0].y or posed[0].z)
        points.append(posed[0] if is_posed else detection.bbox.center.position)
        unusable.append(not is_posed and _is_in_pixels(detection.bbox, frame))
    positions = _points(points)
    positions[np.array(unusable, dtype=bool)] = np.nan
    # One that names a frame of its own cannot be trusted in the array's.
    positions[np.array([own not in ('', frame) for own in frames], dtype=bool)] = np.nan
    return Detections(positions, [item.id for item in message.detections], None, frame, stamp)


def _floats(columns: Columns, *names: str, default: float = 0.0) -> Floats:
    absent = np.full(len(next(iter(columns.values()))), default)
    with np.errstate(invalid='ignore'):
        return np.column_stack([columns.get(name, absent).astype(float) for name in names])


def _ids(columns: Columns, prefix: str = 'target_') -> list[str] | None:
    if 'name' in columns:
        return [name.decode(errors='replace') for name in columns['name'].tolist()]
    if 'id' in columns:
        return [f'{prefix}{int(n)}' if n % 1 == 0 else '' for n in columns['id'].tolist()]
    return None


def from_cloud(message: Any) -> Detections:
    columns = cloud_columns(message)
    priorities, errors = (
        _floats(columns, name)[:, 0] if name in columns else None for name in ('priority', 'error')
    )
    positions = _floats(columns, *'xyz')
    return Detections(positions, _ids(columns), priorities, *origin_of(message), errors)


def from_tracks(message: Any) -> Tracks:
    columns = cloud_columns(message, TRACK_FIELDS)
    if (ids := _ids(columns)) is None:
        raise ValueError("the cloud has neither a field 'name' nor 'id'")
    positions, velocities = _floats(columns, *'xyz'), _floats(columns, 'vx', 'vy', 'vz')
    errors, priorities = _floats(columns, 'error'), _floats(columns, 'priority', default=1.0)
    covariances = None
    if columns.keys() >= set(COVARIANCE_FIELDS):
        covariances = _floats(columns, *COVARIANCE_FIELDS)[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
    rows = positions, velocities, errors[:, 0], priorities[:, 0]
    moving, covered = (columns[k] != 0 if k in columns else None for k in ('moving', 'covered'))
    keys, own = columns['key'].tolist() if 'key' in columns else None, (*rows, *origin_of(message))
    return Tracks(ids, *own, covariances, moving=moving, covered=covered, keys=keys)


def from_waiting(message: Any) -> Waiting:
    columns = cloud_columns(message, ('name', 'wait'), ('name', 'wait'))
    longest = checks.number(_floats(columns, 'wait').max(initial=0.0), 'wait')
    return Waiting(_ids(columns) or [], longest)


def from_watching(message: Any) -> Watching:
    return Watching({item.key: item.value for status in message.status for item in status.values})


def from_health(message: Any) -> Health:
    cameras = {}
    for status in message.status:
        values = {item.key: item.value for item in status.values}
        if (cause := values.get('cause', '')) and cause not in CAUSES:
            raise ValueError(f'camera {status.name[:80]!r} has the unknown cause {cause[:80]!r}')
        unseen = tuple(item.value for item in status.values if item.key == 'unseen')
        found, clutter = (float(values[k]) if k in values else None for k in ('found', 'clutter'))
        cameras[status.name] = Condition(cause, unseen, found, clutter, Learnt.of(values))
    return Health(cameras)


def from_sightings(message: Any) -> Sightings:
    fields = ('x', 'y', 'z', 'dx', 'dy', 'dz', 'name')
    columns = cloud_columns(message, fields, fields)
    rays = _floats(columns, *fields[:6])
    return Sightings(rays[:, :3], rays[:, 3:], _ids(columns) or [], *origin_of(message))


def from_contacts(message: Any) -> Contacts:
    fields = ('x', 'y', 'z', 'age', 'height', 'name', 'camera')
    columns = cloud_columns(message, fields, fields)
    rows, cameras = _floats(columns, *fields[:5]), _ids({'name': columns['camera']})
    own = rows[:, :3], rows[:, 3], rows[:, 4]
    return Contacts(cameras or [], _ids(columns) or [], *own, *origin_of(message))


def from_bearing(message: Any) -> Bearing:
    (camera, stamp), way = origin_of(message), message.transform.translation
    return Bearing(camera, message.child_frame_id, (way.x, way.y, way.z), stamp)


def from_joint_state(message: Any) -> JointPositions:
    return JointPositions(message.name, message.position.tolist(), origin_of(message)[1])


def from_priority(message: Any) -> Priority:
    return Priority(message.key, message.value)


def from_click(message: Any) -> Click:
    return Click(_points([message.point])[0].tolist(), message.header.frame_id)


def from_zoom(message: Any) -> ZoomGoal:
    return ZoomGoal(message.data)


def from_camera_info(message: Any) -> Intrinsics:
    region = message.roi
    return Intrinsics(
        (message.width, message.height),
        tuple(message.k.tolist()),
        message.distortion_model,
        tuple(message.d.tolist()),
        (message.binning_x, message.binning_y),
        (region.x_offset, region.y_offset, region.width, region.height),
        origin_of(message)[1],
        tuple(message.r.tolist()),
        tuple(message.p.tolist()),
    )


def from_image_points(message: Any) -> ImagePoints:
    columns = cloud_columns(message, ('u', 'v', 'id', 'width', 'height'), 'uv')
    sizes = _floats(columns, 'width', 'height') if columns.keys() >= {'width', 'height'} else None
    return ImagePoints(_floats(columns, *'uv'), origin_of(message)[1], _ids(columns, ''), sizes)


def from_boxes(message: Any) -> ImagePoints:
    """Some detectors stamp each detection, and leave the array's own header empty."""
    items = message.detections
    stamp = origin_of(message)[1] or next((origin_of(item)[1] for item in items), 0)
    boxes = [item.bbox for item in items]
    rows = [(box.center.position.x, box.center.position.y, box.size_x, box.size_y) for box in boxes]
    table = np.array(rows, dtype=float).reshape(-1, 4)
    hypotheses = [
        [(result.hypothesis.class_id, result.hypothesis.score) for result in item.results]
        for item in items
    ]
    return ImagePoints(table[:, :2], stamp, [item.id for item in items], table[:, 2:], hypotheses)


def from_occupancy_grid(message: Any) -> MapGrid:
    info, cells = message.info, np.asarray(message.data, dtype=np.int8)
    if len(cells) != info.height * info.width:
        raise ValueError(f'the map has {len(cells)} cells, not {info.width} by {info.height}')
    origin = _poses([info.origin], message)
    return MapGrid(cells.reshape(info.height, info.width), info.resolution, origin)
