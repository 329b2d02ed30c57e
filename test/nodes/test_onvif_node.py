import json
import math
import signal
from array import array
from dataclasses import replace

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from sensor_msgs.msg import CameraInfo, JointState
from std_msgs.msg import Float64

from foa_ros.fleet.lens import Projection
from foa_ros.messages.reading import from_camera_info
from foa_ros.nodes.main import REFUSED_TO_START
from foa_ros.nodes.plumbing.qos import LATCHED
from support.onvif_rig import PASSWORD, TRUTH, VARIABLE, simulated

ZOOM = {'zoom_deg': [2, 60]}


@pytest.fixture(autouse=True)
def _password(monkeypatch):
    monkeypatch.setenv(VARIABLE, PASSWORD)


def entry(name, server, timeout=30, **keys):
    onvif = {'url': server.url, 'user': 'admin', 'password_env': VARIABLE, 'timeout': timeout}
    onvif |= {'pan_span_deg': [-170, 170], 'tilt_span_deg': [-30, 90], 'poll_rate': 5}
    return {'id': name, 'onvif': onvif | {'zoom_table_deg': [[0, 60], [1, 2]]}, **keys}


def start(lab, tmp_path, *cameras):
    (site := tmp_path / 'site.json').write_text(json.dumps({'cameras': cameras}))
    return lab.start('onvif_node', site=str(site))


def command(*positions, names=('pan', 'tilt')):
    return JointState(name=list(names), position=array('d', positions))


def is_at(heard, *positions):
    return heard and list(heard[-1].position) == pytest.approx(positions, abs=1e-4)


def says(lab, words):
    return words in lab.status('onvif')['message']


def test_commands_become_moves_and_the_camera_s_state_comes_back(lab, tmp_path):
    """They were latched before the node started, and are not repeated."""
    topics = {'joint_command': 'head/goal', 'camera_info': 'lens'}
    lab.node.create_publisher(JointState, 'head/goal', LATCHED).publish(
        command(0.2, 0.5, names=['tilt', 'yaw'])
    )
    lab.node.create_publisher(Float64, 'north_gate/zoom_command', LATCHED).publish(
        Float64(data=0.1)
    )
    joints, lenses = (
        lab.listen(JointState, 'north_gate/joint_states', 10),
        lab.listen(CameraInfo, 'lens', 10),
    )
    with simulated(authentication='token', clock_offset=7200) as server:
        own = entry('north gate', server, **ZOOM, topics=topics, pan_joint='yaw', pan_sign=-1)
        node = start(lab, tmp_path, own, {'id': 'other'})
        focal = pytest.approx(640 / math.tan(0.05), rel=1e-4)
        lab.wait_for(lambda: is_at(joints, 0.5, 0.2) and lenses and lenses[-1].k[0] == focal)
        assert (*server.angles(), server.view()) == pytest.approx((0.5, 0.2, 0.1), abs=1e-4)
        assert (joints[-1].name, joints[-1].header.frame_id) == (['yaw', 'tilt'], 'north gate')
        lab.wait_for(lambda: lenses[-1].header in [message.header for message in joints])
        stamp = joints[-1].header.stamp
        assert server.calls[0].time < stamp.sec + stamp.nanosec / 1e9 < server.calls[-1].time + 30
        assert Projection(from_camera_info(lenses[-1]), is_rectified=True).size == [1280, 720]
        lab.wait_for(lambda: lab.status('onvif')['message'] == 'OK')
        assert not lab.set_parameters('onvif', site='').successful
        edited = [own | {'pan_sign': 1}, entry('new', server), {'id': 'plain'}]
        (tmp_path / 'edited.json').write_text(json.dumps({'cameras': edited}))
        (tmp_path / 'edited.json').replace(tmp_path / 'site.json')
        lab.wait_for(lambda: says(lab, 'has changed for north gate, new: restart'))
        assert 'tr0ub' not in f'{node.output}{lab.status("onvif")}'


def test_bad_commands_are_named_and_move_nothing(lab, tmp_path):
    aims = lab.node.create_publisher(JointState, 'gate/joint_command', 1)
    views = lab.node.create_publisher(Float64, 'gate/zoom_command', 1)
    joints = lab.listen(JointState, 'gate/joint_states', 10)
    with simulated() as server:
        start(lab, tmp_path, entry('gate', server))
        for publisher, message, words in [
            (aims, command(math.nan, 0), "the joint 'pan' at nan"),
            (aims, command(0.1), "no position of the joint 'tilt'"),
            (aims, command(0.1, 0.1, names='ab'), "it has 'a', 'b', not 'pan' and 'tilt'"),
            (aims, command(*[0.1] * 10_000), 'bytes, and the limit is'),
            (views, Float64(data=0.1), "camera 'gate' has no zoom_deg"),
        ]:
            lab.wait_for(lambda w=words: says(lab, w), lambda p=publisher, m=message: p.publish(m))
        assert not server.called('AbsoluteMove')
        lab.wait_for(
            lambda: is_at(joints, 0.1, math.pi / 2), lambda: aims.publish(command(0.1, 1e6))
        )


def test_cameras_that_hang_or_die_are_named_delay_no_other_and_come_back(lab, tmp_path):
    names = 'sound', 'hanging', 'dying'
    aims = [lab.node.create_publisher(JointState, f'{n}/joint_command', LATCHED) for n in names]
    joints = [lab.listen(JointState, f'{name}/joint_states', 10) for name in names]

    def until_at(pan, heard):
        lab.wait_for(
            lambda: all(is_at(own, pan, 0) for own in heard),
            lambda: [publisher.publish(command(pan, 0)) for publisher in aims],
        )

    with simulated() as sound, simulated() as hanging, simulated(authentication='token') as dying:
        # The hanging camera's timeout is longer than the test waits.
        node = start(lab, tmp_path, *map(entry, names, (sound, hanging, dying), (30, 60, 30)))
        until_at(0.2, joints)
        hanging.change(reply='never')
        dying.die()
        lab.wait_for(lambda: says(lab, "'hanging': it answers") and says(lab, "'dying': cannot"))
        until_at(0.4, joints[:1])
        until_at(0.2, joints[:1])
        hanging.reboot(reply='sound')
        dying.reboot(clock_offset=-1e9)
        lab.wait_for(lambda: all(is_at(own, 0, 0) for own in joints[1:]))
        until_at(0.2, joints)
        lab.wait_for(lambda: lab.status('onvif')['message'] == 'OK')
        assert "camera 'dying': cannot reach 127.0.0.1" in node.output


@pytest.mark.parametrize('signals', [[signal.SIGINT] * 2, [signal.SIGTERM]])
def test_stopping_the_node_stops_the_head_while_another_camera_hangs(lab, tmp_path, signals):
    lab.node.create_publisher(JointState, 'gate/joint_command', LATCHED).publish(command(2.9, 0))
    slow = replace(TRUTH, max_speed=0.01)
    with simulated(slow) as server, simulated(reply='never') as hanging:
        node = start(lab, tmp_path, entry('shed', hanging), entry('gate', server))
        lab.wait_for(lambda: server.angles()[0] > 0)
        for number in signals:
            node.popen.send_signal(number)
        assert node.popen.wait(45) == 0
        assert (last := server.calls[-1]).operation == 'Stop'
        assert server.angles(last.time + 1) == server.angles(last.time + 100)
        assert 'Traceback' not in node.output


@pytest.mark.parametrize(
    ('keys', 'words'),
    [
        ({}, 'has the key `onvif`'),
        (
            {'onvif': {'url': 'http://127.0.0.1', 'user': 'a', 'password_env': 'NO_SUCH_PASSWORD'}},
            "camera 'gate': the environment variable NO_SUCH_PASSWORD is not set",
        ),
    ],
)
def test_it_refuses_to_start_with_the_cause(lab, tmp_path, keys, words):
    node = start(lab, tmp_path, {'id': 'gate', **keys})
    assert node.popen.wait(45) == REFUSED_TO_START
    assert words in node.output
