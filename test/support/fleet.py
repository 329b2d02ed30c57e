"""Stand in for a fleet's drivers and detectors, and listen to its assigner."""

import importlib.util

import numpy as np
import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray, PoseStamped, TransformStamped
from sensor_msgs.msg import PointCloud2

from foa_ros.control import AssignerSettings
from foa_ros.model.geometry import IDENTITY, in_3d
from foa_ros.model.observations import Poses
from foa_ros.nodes.plumbing.assignments import pairs_of
from foa_ros.nodes.plumbing.outgoing import cloud, header
from foa_ros.nodes.plumbing.qos import LATCHED
from foa_ros.nodes.simulated.sensor_messages import pose_array

CAMERAS = [[10.0 * i, 0.0] for i in range(10)]
TARGETS = [[10.0, 30.0], [30.0, 40.0], [50.0, 35.0], [70.0, 50.0], [90.0, 30.0]]


def _rows(points):
    return in_3d(np.array(points, dtype=float)) if len(points) else np.empty((0, 3))


def poses(points, frame='map', stamp=0, orientation=IDENTITY):
    orientations = np.full((len(points), 4), orientation, dtype=float)
    return pose_array(header(frame, stamp), Poses(_rows(points), orientations))


def points(positions, numbers, frame='map', stamp=0):
    return cloud(header(frame, stamp), _rows(positions), numbers)


def needs(package):
    return pytest.mark.skipif(
        not importlib.util.find_spec(package), reason=f'{package} is not installed'
    )


def write_site(folder, places, more=''):
    cameras = ''.join(f'  - {{id: {c}, position: {list(at)}}}\n' for c, at in places.items())
    (site := folder / 'site.yaml').write_text(f'cameras:\n{cameras}{more}')
    return str(site)


def robot_pose(x, y):
    return PoseStamped(header=header('map', 0), pose=poses([[x, y]]).poses[0])


def transform(child, x, y, z=0.0, turn=(0.0, 0.0, 0.0, 1.0), stamp=0, parent='map'):
    message = TransformStamped(header=header(parent, stamp), child_frame_id=child)
    shift, rotation = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z = float(x), float(y), float(z)
    rotation.x, rotation.y, rotation.z, rotation.w = turn
    return message


class Fleet:
    """`sending` holds what is published again and again, by topic, while a test waits."""

    def __init__(self, lab, cameras=CAMERAS, targets=TARGETS, qos=10):
        self.lab, self._qos, self._publishers = lab, qos, {}
        self.heard = lab.listen(DiagnosticArray, 'assignments')
        given = {'camera_poses': cameras, 'target_poses': targets}
        self.sending = {topic: poses(rows) for topic, rows in given.items() if rows is not None}

    def publisher(self, topic, kind, qos=None):
        if topic not in self._publishers:
            self._publishers[topic] = self.lab.node.create_publisher(kind, topic, qos or self._qos)
        return self._publishers[topic]

    def latch(self, topic, message):
        self.publisher(topic, type(message), LATCHED).publish(message)

    def send(self):
        for topic, message in self.sending.items():
            self.publisher(topic, type(message)).publish(message)

    def until(self, condition):
        return self.lab.wait_for(condition, self.send)

    def until_tracked(self, count, of=None):
        """Wait for that many pairs among that many targets."""
        total = count if of is None else of
        self.until(
            lambda: self.heard and (len(self.pairs), len(self.heard[-1].status)) == (count, total)
        )
        return self.pairs

    def until_reported(self, words):
        self.until(lambda: words in self.lab.status()['message'])

    @property
    def pairs(self):
        return {t: set(pair) for t, pair in pairs_of(self.heard[-1]).items()} if self.heard else {}

    @property
    def reasons(self):
        return {s.name: s.message for s in self.heard[-1].status if s.message}


class SharedAssigner:
    """A running node that tests take over in turn. Only its counters and its log carry over."""

    def __init__(self, lab, process):
        self.lab, self.process = lab, process

    def afresh(self, **parameters):
        """Returns the lab. A change of frame makes the node drop all cameras and targets."""
        heard = self.lab.listen(DiagnosticArray, 'assignments')
        defaults = vars(AssignerSettings()) | {'camera_ids': [], 'use_sim_time': False}
        for values in (defaults | {'frame_id': 'between_tests'}, defaults | parameters):
            assert self.lab.set_parameters('assigner', **values).successful
            frame = values['frame_id']
            self.lab.wait_for(lambda frame=frame: heard and heard[-1].header.frame_id == frame)
        return self.lab


def check_against_library(lab, algorithm, groups=None):
    """A simulator and an assigner without stickiness must run in the lab's namespace."""
    from foa_ros import Scene, solve
    from foa_ros.messages import reading

    cameras = lab.listen(PoseArray, 'camera_poses', 10)
    clouds = lab.listen(PointCloud2, 'target_points', 10)
    heard = lab.listen(DiagnosticArray, 'assignments')

    def matched():
        by_stamp = {reading.origin_of(c): c for c in clouds}
        found = [
            (a, by_stamp[reading.origin_of(a)])
            for a in heard
            if reading.origin_of(a) in by_stamp and pairs_of(a)
        ]
        return len(found) >= 5 and cameras and found

    for message, seen in lab.wait_for(matched):
        scene = Scene(
            reading.from_pose_array(cameras[-1]).positions, reading.from_cloud(seen).positions
        )
        expected = solve(scene, algorithm=algorithm, groups=groups)
        assert {t: set(p) for t, p in pairs_of(message).items()} == {
            t: set(p) for t, p in expected.assignments.items()
        }
        assert [float(status.values[2].value) for status in message.status] == pytest.approx(
            expected.angles
        )
    assert lab.wait_for(lambda: lab.status().get('algorithm')) == algorithm
