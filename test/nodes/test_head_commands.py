"""Each form of command, as the driver that it is meant for checks it."""

import math

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from support.fleet import Fleet, points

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


def test_each_driver_gets_its_own_form_on_its_own_topic(lab, tmp_path):
    (site := tmp_path / 'site.yaml').write_text(SITE.replace('NAMESPACE', lab.namespace))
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
    lab.start('assigner_node', site=str(site), dead_band=0.05)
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
