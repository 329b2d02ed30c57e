"""Bags of what `filming` saw, as a recorder would have written them."""

from itertools import groupby

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.files.recordings.bag_types import default_types
from support.filming import direction

EPOCH = 10**18
FOCAL, WIDTH, HEIGHT = 600.0, 1920, 1080
store = default_types


def make(name, *values):
    return store().types[name.replace('/', '/msg/')](*values)


def _head(time, frame):
    stamp = make('builtin_interfaces/Time', *divmod(EPOCH + round(time * 1e9), 10**9))
    return make('std_msgs/Header', stamp, frame)


def _write(path, messages):
    """Triples of the time of arrival, the topic and the message."""
    from rosbags.rosbag2 import Writer

    with Writer(path, version=9) as writer:
        kinds = {topic: message.__msgtype__ for _, topic, message in messages}
        topics = {t: writer.add_connection(t, kind, typestore=store()) for t, kind in kinds.items()}
        for count, (time, topic, message) in enumerate(sorted(messages, key=lambda m: m[0])):
            data = store().serialize_cdr(message, kinds[topic])
            writer.write(topics[topic], EPOCH + round(time * 1e9) + 1000 * count, data)


def write_bag(path, rows, cue=()):
    """`bearings`, which arrive 0.1 s late, and `target_poses` from pairs of a time and points."""
    level, messages = make('geometry_msgs/Quaternion', 0, 0, 0, 1), []
    for time, camera, pan, tilt, target in rows:
        way = make('geometry_msgs/Vector3', *direction(pan, tilt))
        transform = make('geometry_msgs/Transform', way, level)
        message = make('geometry_msgs/TransformStamped', _head(time, camera), target, transform)
        messages.append((time + 0.1, '/bearings', message))
    for time, points in cue:
        places = [make('geometry_msgs/Point', *at) for at in points]
        poses = [make('geometry_msgs/Pose', place, level) for place in places]
        message = make('geometry_msgs/PoseArray', _head(time, 'map'), poses)
        messages.append((time + 0.1, '/target_poses', message))
    _write(path, messages)


def write_order_bag(path, frames, priorities, clicks):
    """`target_poses`, `priority` and `clicked_point`, each from rows that begin with a time."""
    level, messages = make('geometry_msgs/Quaternion', 0, 0, 0, 1), []
    for time, points in frames:
        poses = [make('geometry_msgs/Pose', make('geometry_msgs/Point', *p), level) for p in points]
        message = make('geometry_msgs/PoseArray', _head(time, 'map'), poses)
        messages.append((time, '/target_poses', message))
    messages += [(t, '/priority', make('diagnostic_msgs/KeyValue', *own)) for t, *own in priorities]
    for time, point in clicks:
        own = _head(time, 'map'), make('geometry_msgs/Point', *point)
        messages.append((time, '/clicked_point', make('geometry_msgs/PointStamped', *own)))
    _write(path, messages)


def _joints(time, camera):
    """Each head sways about its base's +x, and looks a little down."""
    return 0.25 * np.sin(0.8 * time + int(camera[1:])), -0.1 + 0.05 * np.cos(time)


def _boxes(time, camera, rows):
    pan, tilt = _joints(time, camera)
    turn = Rotation.from_euler('ZY', [pan, -tilt])
    ahead, left, up = turn.inv().apply([direction(*row[2:4]) for row in rows]).T
    boxes = []
    for u, v in zip(WIDTH / 2 - FOCAL * left / ahead, HEIGHT / 2 - FOCAL * up / ahead, strict=True):
        centre = make('vision_msgs/Pose2D', make('vision_msgs/Point2D', u, v), 0.0)
        box = make('vision_msgs/BoundingBox2D', centre, 12.0, 30.0)
        boxes.append(make('vision_msgs/Detection2D', _head(time, camera), [], box, ''))
    return make('vision_msgs/Detection2DArray', _head(time, camera), boxes)


def _camera_info(time, camera):
    k = np.array([[FOCAL, 0, WIDTH / 2], [0, FOCAL, HEIGHT / 2], [0, 0, 1]])
    matrices = np.zeros(5), k.ravel(), np.eye(3).ravel(), (k @ np.eye(3, 4)).ravel()
    whole = make('sensor_msgs/RegionOfInterest', 0, 0, 0, 0, False)
    image = _head(time, camera), HEIGHT, WIDTH, 'plumb_bob'
    return make('sensor_msgs/CameraInfo', *image, *matrices, 0, 0, whole)


def write_pixel_bag(path, rows):
    """The same bearings as a detector's boxes, 0.1 s late, from heads that keep turning."""
    messages, none = [], np.zeros(0)
    for (time, camera), frame in groupby(rows, key=lambda row: row[:2]):
        messages.append((time, f'/{camera}/camera_info', _camera_info(time, camera)))
        messages.append((time + 0.1, f'/{camera}/detections', _boxes(time, camera, frame)))
    for camera in {row[1] for row in rows}:
        for time in np.arange(-0.11, rows[-1][0] + 0.2, 0.04).tolist():
            joints = ['pan', 'tilt'], np.array(_joints(time, camera)), none, none
            message = make('sensor_msgs/JointState', _head(time, ''), *joints)
            messages.append((time, f'/{camera}/joint_states', message))
    _write(path, messages)
