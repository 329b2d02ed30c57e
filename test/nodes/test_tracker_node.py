"""The tracker and the assigner as running nodes, fed by cameras that are late, skewed or wrong.

Every truth is a function of the stamp, so a busy machine delays these tests but cannot fail them.
"""

import math
from collections import defaultdict

import numpy as np
import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TransformStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState, PointCloud2

from foa_ros.messages.reading import from_cloud, from_tracks
from foa_ros.model.observations import Bearing
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.simulated.sensor_messages import message_of
from foa_ros.sim.sensing import Report
from scripts.lab import ROOT
from support.fleet import Fleet, points, poses
from support.masts import PLACES

RIG = ('--params-file', str(ROOT / 'config' / 'rig.yaml'))
HERE = np.array([25.0, 40.0, 1.0])


def write_site(folder, places, more=''):
    cameras = ''.join(f'  - {{id: {c}, position: {list(at)}}}\n' for c, at in places.items())
    (site := folder / 'site.yaml').write_text(f'cameras:\n{cameras}{more}')
    return str(site)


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


def test_hosts_whose_clocks_are_ahead_give_fixes_and_a_warning(lab, tmp_path):
    lab.start('tracker_node', site=write_site(tmp_path, PLACES))
    fleet, fixes = Fleet(lab, None, None), Fixes(lab)
    bearings = fleet.publisher('bearings', TransformStamped, 100)

    def send():
        for name, camera, ahead in (('1', 'a', 0), ('1', 'b', 0.1), ('2', 'a', 0), ('2', 'c', 0.5)):
            bearings.publish(ray(camera, name, HERE - PLACES[camera], now(lab) + int(ahead * 1e9)))

    lab.wait_for(lambda: min(fixes.count('target_1'), fixes.count('target_2')) >= 10, send)
    lab.wait_for(lambda: 's ahead' in lab.status('tracker')['message'], send)
    for found in fixes.by_name.values():
        assert found[-1][1] == pytest.approx(HERE, abs=0.01)


def test_the_assigner_takes_tracks_by_their_names_and_goes_back_to_detections(lab, tmp_path):
    site = write_site(tmp_path, PLACES)
    tracker = lab.start('tracker_node', site=site)
    lab.start('assigner_node', site=site)
    fleet, tracks = Fleet(lab, None, None), lab.listen(PointCloud2, 'tracks', 10)
    bearings = fleet.publisher('bearings', TransformStamped, 100)
    fleet.sending['target_points'] = points([[50, 70, 0]], [7])

    def send():
        fleet.send()
        for camera in 'ab':
            bearings.publish(ray(camera, 'röd lastbil', HERE - PLACES[camera], now(lab)))

    lab.wait_for(lambda: set(fleet.pairs) == {'röd lastbil', 'target_7'}, send)
    heard = from_tracks(tracks[-1])
    assert heard.positions[heard.ids.index('röd lastbil')] == pytest.approx(HERE, abs=1e-3)
    assert tracker.stop() == 0
    fleet.until(lambda: set(fleet.pairs) == {'target_7'} and lab.status()['input'] == 'detections')


class Stepped:
    """Runs an assigner in simulated time, and waits for its answer to each message."""

    def __init__(self, lab, site, **parameters):
        lab.start('assigner_node', site=site, use_sim_time=True, rate=1000, **parameters)
        self.lab, self.fleet = lab, Fleet(lab, None, None)
        self._clock = self.fleet.publisher('/clock', Clock)
        self.commands = {c: lab.listen(JointState, f'{c}/joint_command') for c in PLACES}

    def send(self, time, topic, message, age=0.0):
        stamp = header('map', round((100 + time) * 1e9)).stamp
        message.header.stamp = header('map', round((100 + time - age) * 1e9)).stamp
        publisher, heard = self.fleet.publisher(topic, type(message)), self.fleet.heard

        def tick():
            self._clock.publish(Clock(clock=stamp))

        if not heard:
            self.lab.wait_for(lambda: self.lab.status().get('second') == 100, tick)
            self.lab.wait_for(publisher.get_subscription_count)
        tick()
        self.lab.spin(0.01)
        publisher.publish(message)
        self.lab.wait_for(lambda: heard and heard[-1].header == message.header)
        return self.fleet.pairs


def test_a_running_assigner_aims_ahead_and_is_not_fooled(lab, tmp_path):
    run, walker = Stepped(lab, write_site(tmp_path, PLACES), merge_distance=0.5), [45.0, 70.0, 0.0]
    answers = []
    for frame in range(20):
        car, twin = [15 * (frame / 10 - 0.3), 40, 5], np.add(walker, [0.2, 0, 0])
        rows = {12: [[0, 0, 0], walker, twin], 15: [car, walker, twin, [1, 88, 0]]}
        found = rows.get(frame, [car, walker, twin])
        answers.append(
            run.send(frame / 10, 'target_points', points(found, [1, 2, 3, 4][: len(found)]), 0.3)
        )
    assert set(answers[-1]) == {'target_1', 'target_2'}
    assert all(answer == answers[11] for answer in answers[11:17])
    for camera in answers[-1]['target_1']:
        x, y, _ = np.subtract([15 * 1.9, 40, 5], PLACES[camera])
        wanted, heard = pytest.approx(math.atan2(y, x), abs=math.radians(2)), run.commands[camera]
        lab.wait_for(lambda wanted=wanted, heard=heard: heard and heard[-1].position[0] == wanted)


def test_a_running_assigner_keeps_a_fast_car_and_a_slow_detector_s_target(lab, tmp_path):
    run, names = Stepped(lab, write_site(tmp_path, PLACES)), []
    for frame in range(10):
        names.append(set(run.send(frame / 5, 'target_poses', poses([[6.0 * frame, 30]]))))
        if frame % 3 == 1:
            names.append(set(run.send(frame / 5 + 0.01, 'target_poses', poses([[20, 80]]))))
    assert names[:2] == [{'target_0'}] * 2
    assert names[2:] == [{'target_0', 'target_1'}] * 11


def test_an_endless_head_carries_on_from_its_joints_and_a_stuck_one_is_replaced(lab, tmp_path):
    fleet, laps = Fleet(lab, None, None), 6 * math.pi
    fleet.sending['a/joint_states'] = JointState(name=['pan', 'tilt'], position=[laps + 0.1, 0.0])
    fleet.sending['b/joint_states'] = JointState(name=['yaw', 'pitch'], position=[0.0, 0.0])
    fleet.sending['target_points'] = points([[20, 20, 5]], [1])
    fleet.send()
    commands = lab.listen(JointState, 'a/joint_command')
    lab.start('assigner_node', site=write_site(tmp_path, PLACES))
    fleet.until(lambda: pytest.approx(laps + math.pi / 4) in [c.position[0] for c in commands])
    fleet.until_reported("camera 'b' have 'yaw', 'pitch', not 'pan' and 'tilt'")
    fleet.until_reported('do not follow their commands: a')
    fleet.until(lambda: 'a' not in fleet.pairs.get('target_1', 'a'))


def test_pixels_alone_without_a_cue_or_labels_lead_to_tracked_targets(lab):
    world = {'output': 'pixels', 'cue': False, 'joint_rate': 20, 'false_detections': 0.1}
    lab.start('sim_node', *RIG, **world, cameras=6, targets=2, speed=1.5, field_of_view=0.35)
    lab.start('tracker_node', *RIG)
    lab.start('assigner_node', *RIG, look_around=True)
    fleet = Fleet(lab, None, None)
    fleet.until(lambda: fleet.pairs and float(lab.status('sim').get('located', 0)) > 0.1)
    assert float(lab.status('sim')['median_error']) < 0.3
    assert lab.status()['input'] == 'tracks'
