"""Commands and joint states, as they cross between an assigner and the heads' drivers."""

import math

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import JointState, PointCloud2
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import SetBool
from trajectory_msgs.msg import JointTrajectory

from foa_ros.messages.reading import from_waiting
from support.fleet import Fleet, points, write_site
from support.masts import PLACES

SITE = """
cameras:
  - {id: ptu, position: [0, 0, 0], max_speed_deg: [60, 30], topics: {joint_command: ptu/cmd}}
  - {id: plain, position: [0, 2, 0]}
  - {id: forward, position: [0, 4, 0], command: float64_array, pan_sign: -1,
     topics: {joint_command: NAMESPACE_drivers/forward/commands}}
  - {id: slow, position: [0, 6, 0], command: joint_trajectory, max_speed_deg: 2,
     pan_joint: yaw, tilt_joint: pitch}
  - {id: servos, position: [0, 8, 0], command: float64, topics: {tilt_command: servo_2}}
  - {id: spare, position: [0, 10, 0]}
"""


def test_each_driver_gets_its_own_form_on_its_own_topic(assigner, tmp_path):
    (site := tmp_path / 'site.yaml').write_text(SITE.replace('NAMESPACE', assigner.lab.namespace))
    lab = assigner.afresh(site=str(site), dead_band=0.05)
    heard = [
        lab.listen(kind, topic, 10)
        for kind, topic in [
            (JointState, 'ptu/cmd'),
            (JointState, 'plain/joint_command'),
            (Float64MultiArray, f'{lab.namespace}_drivers/forward/commands'),
            (Float64, 'servos/pan_command'),
            (Float64, 'servo_2'),
        ]
    ]
    trajectories = lab.listen(JointTrajectory, 'slow/joint_command')
    fleet = Fleet(lab, None, None)
    fleet.sending['target_points'] = points([[20, 20, 10 + k / 100] for k in range(3)], [0, 1, 2])
    fleet.until(lambda: trajectories and all(len(messages) >= 3 for messages in heard))
    ptu, plain, forward, pan, tilt = (messages[-1] for messages in heard)

    def towards(y):
        return pytest.approx(
            [math.atan2(20 - y, 20), math.atan2(10, math.hypot(20, 20 - y))], abs=0.002
        )

    assert list(ptu.position) == towards(0)
    assert list(ptu.velocity) == pytest.approx([math.radians(60), math.radians(30)])
    assert (list(plain.position), list(plain.velocity)) == (towards(2), [])
    assert [-forward.data[0], *forward.data[1:]] == towards(4)
    assert [pan.data, tilt.data] == towards(8)

    # The others have been repeated by now, but this would start the motion anew.
    (trajectory,) = trajectories
    (point,), stamp = trajectory.points, trajectory.header.stamp
    assert (trajectory.joint_names, stamp.sec, stamp.nanosec) == (['yaw', 'pitch'], 0, 0)
    assert list(point.positions) == towards(6)
    assert not any([point.velocities, point.accelerations, point.effort])
    assert point.time_from_start.sec == int(math.degrees(point.positions[0]) / 2)


@pytest.mark.parametrize('left', ['', '  - {id: a, position: [0, 0, 5], assignable: false}\n'])
def test_a_camera_that_a_new_site_takes_away_keeps_no_command_not_even_a_latched_one(
    assigner, tmp_path, left
):
    lab = assigner.afresh(site=write_site(tmp_path, PLACES))
    fleet, own = Fleet(lab, None, [[20, 20]]), lab.listen(TransformStamped, 'a/assignment')
    gone, kept = (lab.listen(JointState, f'{camera}/joint_command') for camera in 'ab')
    fleet.until(lambda: gone and kept)
    others = {camera: PLACES[camera] for camera in 'bc'}
    assert lab.set_parameters('assigner', site=write_site(tmp_path, others, left)).successful
    fleet.until(lambda: own and not own[-1].child_frame_id)
    fleet.until(lambda: not lab.node.count_publishers(f'{lab.namespace}/a/joint_command'))
    kept.clear()
    fleet.until(lambda: kept)


def test_a_head_that_is_held_by_its_service_has_no_command_until_it_is_released(assigner, tmp_path):
    own = '  - {id: lent, position: [0, 0, 5], topics: {hold: lent/borrow}}\n'
    lab = assigner.afresh(site=write_site(tmp_path, {'b': PLACES['b']}, own))
    fleet, states = Fleet(lab, None, [[20, 20]]), lab.listen(DiagnosticArray, 'camera_states')

    def hold(held):
        client = lab.node.create_client(SetBool, 'lent/borrow')
        assert lab.call(client, SetBool.Request(data=held)).success

    fleet.until_tracked(1)
    hold(True)
    late, other = (lab.listen(JointState, f'{camera}/joint_command') for camera in ('lent', 'b'))
    fleet.until_tracked(0, of=1)
    fleet.until(lambda: len(other) >= 3 and states and states[-1].status[1].message == 'held')
    assert (list(late), states[-1].status[1].level) == ([], DiagnosticStatus.OK)
    assert lab.status()['away_cameras'] == '0'
    hold(False)
    fleet.until(lambda: late and fleet.pairs)
    assert late[-1].position[0] == pytest.approx(math.pi / 4)


def test_joints_are_found_among_a_base_s_and_wrong_ones_are_named(assigner, tmp_path):
    fleet, laps = Fleet(assigner.lab, None, None), 6 * math.pi
    shared = fleet.publisher('shared_joints', JointState, 100)
    head = JointState(name=['pan', 'tilt'], position=[laps + math.pi / 4, 0.0])
    base = JointState(name=['left_wheel', 'head_pan'], position=[1.0, 2.0])
    fleet.sending['b/joint_states'] = JointState(name=['yaw', 'pitch'], position=[0.0, 0.0])
    fleet.sending['target_points'] = points([[20, 20, 5]], [1])
    others = {camera: PLACES[camera] for camera in 'bc'}
    own = '  - {id: a, position: [0, 0, 5], topics: {joint_states: shared_joints}}\n'
    lab = assigner.afresh(site=write_site(tmp_path, others, own))
    commands, told = lab.listen(JointState, 'a/joint_command'), set()

    def send():
        fleet.send()
        for message in (head, base, base):
            shared.publish(message)
        told.add(lab.status()['message'])

    lab.wait_for(
        lambda: commands and commands[-1].position[0] == pytest.approx(head.position[0]), send
    )
    lab.wait_for(lambda: "'b' have 'yaw', 'pitch', not 'pan' and 'tilt'" in ''.join(told), send)
    assert "camera 'a'" not in ''.join(told)


def test_targets_that_wait_for_their_turn_are_published(assigner, tmp_path):
    lab = assigner.afresh(site=write_site(tmp_path, PLACES), revisit=3.0)
    fleet, heard = (
        Fleet(lab, None, [[20, 20], [40, 40], [20, 60]]),
        lab.listen(PointCloud2, 'waiting_targets', 10),
    )
    fleet.until(lambda: heard and heard[-1].width == 1)
    assert from_waiting(heard[-1]).longest == 3.0
