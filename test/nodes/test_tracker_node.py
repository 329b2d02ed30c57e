"""The tracker as a running node, fed by cameras that are late, skewed or wrong.

Every truth is a function of the stamp, so a busy machine delays these tests but cannot fail them.
"""

import itertools
import math
from collections import defaultdict

import numpy as np
import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TransformStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2

from foa_ros.messages.clouds import target_number, waiting_columns
from foa_ros.messages.reading import from_cloud, from_tracks
from foa_ros.model.observations import Bearing, Waiting
from foa_ros.nodes.plumbing.outgoing import cloud_of, header
from foa_ros.nodes.simulated.sensor_messages import message_of
from foa_ros.sim.sensing import Report
from support.fleet import Fleet, points, poses, write_site
from support.masts import PLACES

HERE = np.array([25.0, 40.0, 1.0])


def ray(camera, label, direction, stamp):
    return message_of(
        Report(0, '', Bearing(camera, label, np.asarray(direction, float).tolist(), stamp))
    )


def now(lab):
    return lab.node.get_clock().now().nanoseconds


class Fixes:
    def __init__(self, lab):
        self._clouds = lab.listen(PointCloud2, 'located_targets', 100, keep=None)
        self.by_name = defaultdict(list)

    def count(self, name):
        while self._clouds:
            found = from_cloud(self._clouds.popleft())
            for own, position, error in zip(found.ids, found.positions, found.errors, strict=True):
                self.by_name[own].append((found.stamp, position, error))
        return len(self.by_name[name])


def test_cameras_that_are_late_out_of_step_turning_or_wrong_give_true_fixes(lab, tmp_path):
    site = write_site(tmp_path, PLACES, '  - {id: robot}\n')
    lab.start('triangulator_node', site=site, window=5, max_delay=30, camera_timeout=30)
    fleet, fixes, start = Fleet(lab, None, None), Fixes(lab), now(lab)
    bearings = fleet.publisher('bearings', TransformStamped, 1000)
    robot = fleet.publisher('robot/pose', PoseStamped)
    lab.wait_for(lambda: bearings.get_subscription_count() and robot.get_subscription_count())

    def truth(name, stamp):
        turn = (stamp - start) / 1e9 * 0.1  # 20 m/s, on a circle that keeps its distance
        circle = [200 * math.cos(turn), 200 * math.sin(turn), 0]
        return HERE + (circle if name == 'target_3' else 0)

    def see(camera, name, stamp, aside=0.0):
        bearings.publish(
            ray(camera, name, truth(name, stamp) + [aside, 0, 0] - PLACES[camera], stamp)
        )

    def yaw(stamp):
        return 0.5 * (stamp - start) / 1e9

    stamps, late, ms = [], [], 10**6

    def send():
        stamps.append(stamp := now(lab))
        see('a', 'target_1', stamp)
        late.append(stamp)
        while late[0] < stamp - 200 * ms:
            see('b', 'target_1', late.pop(0))
        if len(stamps) % 2:
            see('ab'[len(stamps) // 2 % 2], 'target_2', stamp)
        see('a', 'target_3', stamp - 40 * ms), see('c', 'target_3', stamp)
        see('b', 'target_3', stamp - 20 * ms)
        for camera in 'abcd':
            see(camera, 'target_4', stamp, aside=15 * (camera == 'b'))
        turn = (0, 0, math.sin(yaw(stamp) / 2), math.cos(yaw(stamp) / 2))
        robot.publish(
            PoseStamped(
                header=header('map', stamp), pose=poses([[0, 0, 1]], orientation=turn).poses[0]
            )
        )
        if stamps[0] < (old := stamp - 150 * ms):
            way = complex(*HERE[:2]) * np.exp(-1j * yaw(old))
            bearings.publish(ray('robot', 'target_5', (way.real, way.imag, 0), old))
            see('b', 'target_5', old)
        if len(stamps) == 5:
            see('a', 'target_6', stamp - 3000 * ms), see('b', 'target_6', stamp)

    names = [f'target_{number}' for number in range(1, 6)]
    lab.wait_for(lambda: min(map(fixes.count, names)) >= 20 and fixes.count('target_6'), send)
    for name, found in fixes.by_name.items():
        for stamp, position, error in found[-10:]:
            assert math.dist(position, truth(name, stamp)) < 3 * error, name
    lab.wait_for(lambda: lab.status('triangulator').get('outlying_rays'), send)
    assert lab.status('triangulator')['level'] == DiagnosticStatus.WARN


def test_a_tracker_names_a_wrong_clock_feeds_the_assigner_and_is_missed_when_it_dies(lab, tmp_path):
    site = write_site(tmp_path, PLACES)
    tracker = lab.start('tracker_node', site=site)
    lab.start('assigner_node', site=site)
    fleet, fixes, tracks = Fleet(lab, None, None), Fixes(lab), lab.listen(PointCloud2, 'tracks', 10)
    bearings = fleet.publisher('bearings', TransformStamped, 100)
    fleet.sending['target_points'] = points([[50, 70, 0]], [7])

    def send():
        fleet.send()
        for camera, ahead in (('a', 0), ('b', 0.1), ('c', 0.5)):
            stamp = now(lab) + int(ahead * 1e9)
            bearings.publish(ray(camera, 'röd lastbil', HERE - PLACES[camera], stamp))

    lab.wait_for(lambda: 's ahead' in lab.status('tracker')['message'], send)
    lab.wait_for(lambda: fixes.count(f'target_{target_number("röd lastbil")}') >= 10, send)
    assert fixes.by_name.popitem()[1][-1][1] == pytest.approx(HERE, abs=0.01)
    lab.wait_for(lambda: set(fleet.pairs) == {'röd lastbil', 'target_7'}, send)
    heard = lab.wait_for(lambda: tracks and tracks[-1].width == 2 and from_tracks(tracks[-1]), send)
    assert heard.positions[heard.ids.index('röd lastbil')] == pytest.approx(HERE, abs=1e-3)
    assert tracker.stop() == 0
    fleet.until(lambda: set(fleet.pairs) == {'target_7'} and lab.status()['input'] == 'detections')
    fleet.until_reported('the tracker has fallen silent')


def test_a_tracker_keeps_a_target_that_is_said_to_wait(lab):
    lab.start('tracker_node', use_sim_time=True)
    fleet, tracks = Fleet(lab, None, None), lab.listen(PointCloud2, 'tracks', 10)
    waiting = cloud_of(header('map', 0), waiting_columns(Waiting(['target_1'], 30.0)))
    fleet.sending = {'target_points': points([[0, 0], [50, 0]], [1, 2]), 'waiting_targets': waiting}

    def names_at(time):
        fleet.sending['/clock'] = Clock(clock=header('', stamp := round(time * 1e9)).stamp)
        tracks.clear()
        fleet.until(lambda: sum(abs(from_tracks(t).stamp - stamp) < 1e6 for t in tracks) > 1)
        return from_tracks(tracks[-1]).ids

    times = itertools.count(100, 0.5)
    lab.wait_for(lambda: len(names_at(next(times))) == 2)
    lab.wait_for(fleet.publisher('waiting_targets', PointCloud2).get_subscription_count)
    del fleet.sending['target_points']
    assert [names_at(next(times)) for _ in range(5)][-1] == ['target_1']
