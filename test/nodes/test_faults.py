"""Faults of messages, transport and clocks, on a running assigner."""

import itertools
import math
from array import array
from time import monotonic

import numpy as np
import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseArray, TransformStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64
from visualization_msgs.msg import MarkerArray

from foa_ros.messages.reading import origin_of
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.plumbing.qos import from_anyone
from support.fleet import CAMERAS, TARGETS, Fleet, points, poses

ONLY_CAMERAS = {'', 'ground', 'cameras', 'camera_names', 'view_cones'}


def test_a_bad_item_costs_that_item_only_and_is_counted_without_a_flood(assigner):
    began, lab, node = monotonic(), assigner.afresh(), assigner.process
    fleet = Fleet(lab, [*CAMERAS, [math.inf, 0]], [*TARGETS[:4], [math.nan, 1]])
    fleet.until_tracked(4)
    fleet.until(lambda: int(lab.status().get('bad_detections', 0)) > 10)
    assert int(lab.status()['bad_camera_poses']) > 0
    assert 1 <= node.output.count('a detection is not finite') <= 1 + (monotonic() - began) / 10

    broken = points(TARGETS, [1, 2, 3, 4, 5])
    broken.data = array('B', b'short')
    fleet.sending['target_points'] = broken
    fleet.until_reported('too few for 5 points')
    fleet.sending = {
        'camera_poses': poses(CAMERAS, orientation=(0, 0, 0, 0)),
        'target_points': points(TARGETS[:2], [77, 77]),
    }
    fleet.until(lambda: len(fleet.pairs) == 2 and 'target_77' in fleet.pairs)
    fleet.until(lambda: 'mended_values' in lab.status())


def test_a_camera_is_told_that_it_is_idle_when_it_or_its_target_is_gone(assigner):
    fleet = Fleet(assigner.afresh(target_timeout=0.3))
    own = fleet.lab.listen(TransformStamped, 'camera_0/assignment')
    for change in ({'camera_poses': poses([])}, {'target_poses': poses([])}):
        fleet.sending = {'camera_poses': poses(CAMERAS), 'target_poses': poses(TARGETS)}
        fleet.until(lambda: own and own[-1].child_frame_id)
        fleet.sending |= change
        fleet.until(lambda: not fleet.pairs and not own[-1].child_frame_id)


def test_best_effort_and_latched_publishers_are_heard_and_latched_cameras_stay(assigner):
    lab = assigner.afresh(camera_timeout=0.05)
    fleet = Fleet(lab, cameras=None, qos=from_anyone())
    fleet.latch('camera_poses', poses(CAMERAS))
    fleet.until_tracked(5)
    solves = len(fleet.heard)
    fleet.until(lambda: len(fleet.heard) > solves + 10)
    fleet.until(lambda: lab.status().get('cameras') == '10')
    assert lab.status()['stale_cameras'] == '0'
    fleet.until_tracked(5)


def test_tracking_goes_on_when_clocks_disagree_or_go_back(assigner):
    lab = assigner.afresh(use_sim_time=True)
    fleet = Fleet(lab)
    for count, (clock, stamp) in enumerate([(1000, 0), (1000, 1060), (5, 5)], start=1):
        fleet.sending['/clock'] = Clock(clock=header('', clock * 10**9).stamp)
        fleet.sending['target_poses'] = poses(TARGETS[:count], stamp=stamp * 10**9)
        fleet.until_tracked(count)
        fleet.until(lambda clock=clock: lab.status().get('second') == clock)
        if count == 1:
            jumps = int(lab.status().get('clock_jumps', 0))
    fleet.until(lambda: int(lab.status().get('clock_jumps', 0)) > jumps)
    del fleet.sending['target_poses']
    moments = iter(range(6, 10**6))

    def tick():
        fleet.sending['/clock'] = Clock(clock=header('', next(moments) * 10**9).stamp)
        fleet.send()

    lab.wait_for(lambda: not fleet.heard[-1].status, tick)


def test_the_last_assignment_stands_when_a_solve_raises_or_runs_long(lab):
    lab.start('assigner_node', camera_timeout=100, target_timeout=100)
    fleet = Fleet(lab, [*CAMERAS, [50, -20], [20, -9], [70, -5], [0, -30], [90, -12]])
    fleet.until_tracked(5)
    assert lab.set_parameters('assigner', objective='sum_of_aspect_ratios').successful
    fleet.until_reported('needs all cameras on one line')
    assert lab.status()['level'] == DiagnosticStatus.ERROR
    assert len(fleet.pairs) == 5
    freed = lab.listen(TransformStamped, f'{min(fleet.pairs["target_4"])}/assignment')
    fleet.sending['target_poses'] = poses(TARGETS[:4])
    assert lab.set_parameters('assigner', target_timeout=1.0).successful
    fleet.until(lambda: len(fleet.pairs) == 4 and freed and not freed[-1].child_frame_id)
    fleet.sending['target_poses'] = poses(TARGETS)
    assert lab.set_parameters('assigner', objective='', target_timeout=100).successful
    fleet.until(lambda: len(fleet.pairs) == 5 and lab.status()['level'] != DiagnosticStatus.ERROR)
    assert lab.set_parameters('assigner', time_limit=60).successful
    fleet.until_reported('a solve has run for')
    received = int(lab.status()['received_messages'])
    fleet.until(lambda: int(lab.status()['received_messages']) > received)
    assert len(fleet.pairs) == 5


def test_without_a_running_clock_the_nodes_warn_and_the_simulator_pauses(lab):
    lab.start('assigner_node', use_sim_time=True)
    lab.start('sim_node', use_sim_time=True, targets=2)
    fleet, clouds = Fleet(lab, None, None), lab.listen(PointCloud2, 'target_points', 10)
    fleet.until_reported('no /clock has come')
    fleet.until(lambda: 'no /clock has come' in lab.status('sim')['message'])
    assert not clouds
    ticks = (Clock(clock=header('', tick * 10**8).stamp) for tick in itertools.count(1))
    clock = fleet.publisher('/clock', Clock)
    lab.wait_for(
        lambda: fleet.pairs and 'clock' not in lab.status()['message'],
        lambda: clock.publish(next(ticks)),
    )
    fleet.until(lambda: '/clock is paused' in lab.status('sim')['message'])
    clouds.clear()
    lab.spin(0.4)
    assert not clouds


def test_another_type_on_one_of_our_topics_is_named_beside_ours(assigner):
    node, fleet = assigner.process, Fleet(lab := assigner.afresh())
    fleet.latch('target_points', Float64())
    lab.listen(Float64, 'camera_0/joint_command', 1)
    fleet.until_reported(
        'takes sensor_msgs/msg/PointCloud2, but another node uses std_msgs/msg/Float64'
    )
    fleet.until_reported('camera_0/joint_command carries sensor_msgs/msg/JointState, but')
    assert node.output.count('target_points takes') == 1


def test_a_flood_leaves_no_backlog_and_an_oversized_message_is_refused(assigner):
    began = monotonic()
    lab = assigner.afresh(rate=4, max_targets=10, target_timeout=100)
    fleet = Fleet(lab)
    fleet.until_tracked(5)
    message, publisher = poses(TARGETS), fleet.publisher('target_poses', PoseArray)
    for number in range(1, 2001):
        message.header.stamp.sec = number
        publisher.publish(message)
    fleet.sending['target_poses'] = message
    fleet.until(lambda: origin_of(fleet.heard[-1])[1] == 2000 * 10**9)
    assert len(fleet.heard) <= 2 + 4 * (monotonic() - began)
    for count, words in ((11, 'max_targets = 10'), (500, 'bytes, and the limit is')):
        fleet.sending['target_poses'] = poses(np.ones((count, 2)))
        fleet.until_reported(words)
    assert len(fleet.heard[-1].status) == 5


def test_an_hour_of_coming_and_going_leaves_no_markers_and_no_growth(assigner):
    lab, node = assigner.afresh(use_sim_time=True, rate=1000, time_limit=1e-4), assigner.process
    fleet = Fleet(lab, cameras=None, targets=None)
    drawn = lab.listen(MarkerArray, 'markers', 1, keep=1)
    fleet.latch('camera_poses', poses(CAMERAS))
    clock = fleet.publisher('/clock', Clock)
    detections = fleet.publisher('target_points', PointCloud2)
    crowd = np.random.default_rng(0).uniform(20, 90, (30, 2))

    def resident_megabytes():
        with open(f'/proc/{node.popen.pid}/statm') as file:
            return int(file.read().split()[1]) / 256

    for second in range(60, 3601, 60):
        message = points(crowd, list(range(second, second + 30)), stamp=second * 10**9)
        while not fleet.heard or fleet.heard[-1].header != message.header:
            assert node.popen.poll() is None
            clock.publish(Clock(clock=message.header.stamp))
            detections.publish(message)
            lab.spin(0.02)
        if second == 900:
            early = resident_megabytes()
    assert resident_megabytes() < early + 5
    later = (Clock(clock=header('', second * 10**9).stamp) for second in itertools.count(3610))
    lab.wait_for(
        lambda: drawn and {marker.ns for marker in drawn[-1].markers} <= ONLY_CAMERAS,
        lambda: clock.publish(next(later)),
    )
