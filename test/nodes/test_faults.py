"""Each fault that a fleet meets, on a running assigner."""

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
from visualization_msgs.msg import MarkerArray

from foa_ros.messages.reading import origin_of
from foa_ros.nodes.outgoing import header
from foa_ros.nodes.qos import from_anyone
from support.fleet import CAMERAS, TARGETS, Fleet, points, poses


def test_a_bad_item_costs_that_item_only_and_is_counted_without_a_flood(lab):
    began, node = monotonic(), lab.start('assigner_node')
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


def test_too_little_input_leaves_targets_untracked_and_cameras_idle(lab):
    lab.start('assigner_node', target_timeout=0.5)
    fleet, own = Fleet(lab), lab.listen(TransformStamped, 'camera_0/assignment')
    fleet.until(lambda: own and own[-1].child_frame_id)
    for cameras in ([], CAMERAS[:1], [[0, 0, 4], [0, 0, 4.3]]):
        fleet.sending['camera_poses'] = poses(cameras)
        fleet.until(lambda sent=cameras: lab.status().get('cameras') == str(len(sent)))
        fleet.until_tracked(0, of=5)
        assert set(fleet.reasons.values()) == {'no allowed pair'}
        fleet.until(lambda: not own[-1].child_frame_id)
    fleet.sending = {'camera_poses': poses([[0, 0], [10, 0]]), 'target_poses': poses([[5, 0]])}
    fleet.until_tracked(0, of=1)
    assert list(fleet.reasons.values()) == ['no allowed pair']
    fleet.sending['target_poses'] = poses([])
    fleet.until_tracked(0)

    fleet.sending['target_poses'] = poses([[5, 9]])
    fleet.until(lambda: own[-1].child_frame_id)
    fleet.sending = {}  # the detector dies
    fleet.until(lambda: not fleet.heard[-1].status and not own[-1].child_frame_id)


def test_best_effort_and_latched_publishers_are_heard_and_latched_cameras_stay(lab):
    fleet = Fleet(lab, cameras=None, qos=from_anyone())
    fleet.latch('camera_poses', poses(CAMERAS))
    lab.start('assigner_node', camera_timeout=0.05)
    fleet.until_tracked(5)
    solves = len(fleet.heard)
    fleet.until(lambda: len(fleet.heard) > solves + 10)
    assert lab.status()['stale_cameras'] == '0'
    fleet.until_tracked(5)


def test_frames_follow_the_stated_rules(lab):
    lab.start('assigner_node')
    fleet = Fleet(lab)
    for frame in ('elsewhere', 'camera_optical_frame'):
        fleet.sending['target_poses'] = poses(TARGETS, frame)
        fleet.until_reported(repr(frame))
    assert not any(message.status for message in fleet.heard)
    fleet.sending['target_poses'] = poses(TARGETS[:2], '/map')
    fleet.until_tracked(2)
    fleet.sending['target_poses'] = poses(TARGETS, '')
    fleet.until_tracked(5)
    fleet.until_reported('empty frame_id')


def test_tracking_goes_on_when_clocks_disagree_or_go_back(lab):
    lab.start('assigner_node', use_sim_time=True)
    fleet = Fleet(lab)
    for count, (clock, stamp) in enumerate([(1000, 0), (1000, 1060), (5, 5)], start=1):
        fleet.sending['/clock'] = Clock(clock=header('', clock * 10**9).stamp)
        fleet.sending['target_poses'] = poses(TARGETS[:count], stamp=stamp * 10**9)
        fleet.until_tracked(count)
        fleet.until(lambda clock=clock: lab.status().get('second') == clock)
    fleet.until(lambda: 'clock_jumps' in lab.status())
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
    assert lab.set_parameters('assigner', objective='sum_of_errors', time_limit=60).successful
    fleet.until_reported('a solve has run for')
    received = int(lab.status()['received_messages'])
    fleet.until(lambda: int(lab.status()['received_messages']) > received)
    assert len(fleet.pairs) == 5


def test_a_flood_leaves_no_backlog_and_an_oversized_message_is_refused(lab):
    began = monotonic()
    lab.start('assigner_node', rate=4, max_targets=10, target_timeout=100)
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


def test_assignments_resume_after_the_assigner_is_killed(lab):
    first, fleet = lab.start('assigner_node'), Fleet(lab, cameras=None)
    fleet.latch('camera_poses', poses(CAMERAS))
    fleet.until_tracked(5)
    first.popen.kill()
    first.popen.wait()
    fleet.sending['target_poses'] = poses(TARGETS[:3])
    lab.start('assigner_node')
    assert len(fleet.until_tracked(3)) == 3


def test_an_hour_of_coming_and_going_leaves_no_markers_and_no_growth(lab):
    node = lab.start('assigner_node', use_sim_time=True, rate=1000, time_limit=1e-4)
    fleet, drawn = (
        Fleet(lab, cameras=None, targets=None),
        lab.listen(MarkerArray, 'markers', 1, keep=1),
    )
    fleet.latch('camera_poses', poses(CAMERAS))
    clock, detections = (
        fleet.publisher('/clock', Clock),
        fleet.publisher('target_points', PointCloud2),
    )

    def resident_megabytes():
        with open(f'/proc/{node.popen.pid}/statm') as file:
            return int(file.read().split()[1]) / 256

    for second in range(10, 3601, 10):
        message = points(TARGETS, list(range(second, second + 5)), stamp=second * 10**9)
        while not fleet.heard or fleet.heard[-1].header != message.header:
            assert node.popen.poll() is None
            clock.publish(Clock(clock=message.header.stamp))
            detections.publish(message)
            lab.spin(0.005)
        if second == 900:
            early = resident_megabytes()
    assert resident_megabytes() < early + 5
    later = (Clock(clock=header('', second * 10**9).stamp) for second in itertools.count(3610))
    lab.wait_for(
        lambda: drawn and {marker.ns for marker in drawn[-1].markers} == {'', 'cameras'},
        lambda: clock.publish(next(later)),
    )
