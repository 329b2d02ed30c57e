"""The cue and the relay, as real nodes over DDS."""

import os
from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip('rclpy', reason='needs ROS 2')

from nav_msgs.msg import Odometry
from sensor_msgs.msg import CameraInfo, JointState, PointCloud2
from std_msgs.msg import Float64

from foa_ros.files.sites.scene_file import load_site
from foa_ros.messages.reading import cloud_columns, origin_of
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.simulated import gazebo_messages
from foa_ros.sim.gazebo.bindings import load_bindings
from foa_ros.sim.gazebo.folder import BRIDGE, SITE, write_folder
from foa_ros.sim.gazebo.settings import WorldSettings


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / 'given.yaml'
    path.write_text('{cameras: [{id: gate, position: [0, 0]}], targets: [{position: [9, 9]}]}')
    write_folder(load_site(path), tmp_path, WorldSettings(), lambda _: None)
    return tmp_path


def test_the_cue_waits_for_cameras_and_nodes_and_then_lasts_its_time(lab, folder):
    lab.start('gazebo_cue_node', site=str(folder / SITE), cue_seconds=2)
    cues = lab.listen(PointCloud2, 'target_points', 10)
    truth = lab.node.create_publisher(Odometry, 'truth/target_0', 10)
    info = lab.node.create_publisher(CameraInfo, 'gate/camera_info', 10)
    steps = iter(range(10**6))

    def step():
        time = next(steps) / 4
        message = Odometry(header=header('map', round(time * 1e9)))
        message.pose.pose.position.x = 100 * time
        truth.publish(message)
        return time

    def steps_for(seconds):
        end = step() + seconds
        lab.wait_for(lambda: step() >= end)

    lab.wait_for(lambda: truth.get_subscription_count() and info.get_subscription_count())
    info.publish(CameraInfo())
    steps_for(3)
    assert not cues
    for node in ('tracker_node', 'assigner_node'):
        lab.start(node, site=str(folder / SITE))
    lab.wait_for(lambda: cues, lambda: (info.publish(CameraInfo()), step()))
    steps_for(5)
    times = np.array([origin_of(cue)[1] / 1e9 for cue in cues])
    assert times[-1] - times[0] < 2
    errors = [cloud_columns(cue)['x'][0] for cue in cues] - 100 * times
    assert 0.1 < np.abs(errors).max() < 6


def test_a_box_that_the_border_cuts_gives_no_point():
    def box(label, *corners):
        low, high = (SimpleNamespace(x=x, y=y) for x, y in corners)
        return SimpleNamespace(label=label, box=SimpleNamespace(min_corner=low, max_corner=high))

    cut = [((0, 5), (4, 9)), ((5, 0), (9, 4)), ((35, 5), (39, 9)), ((5, 25), (9, 29))]
    message = SimpleNamespace(
        header=SimpleNamespace(stamp=SimpleNamespace(sec=3, nsec=5), data=[]),
        annotated_box=[*(box(1, *corners) for corners in cut), box(2, (1, 20), (38, 28))],
    )
    cloud = gazebo_messages.image_points(message, 40, 30)
    assert np.frombuffer(cloud.data, '<f4').tolist() == [19.5, 24, 2]
    assert origin_of(cloud)[1] == 3_000_000_005


def test_the_relay_carries_joints_out_and_finite_commands_in(lab, folder, monkeypatch):
    monkeypatch.setenv('GZ_IP', '127.0.0.1')
    monkeypatch.setenv('GZ_PARTITION', f'foa_test_{os.getpid()}')
    try:
        transport, messages = load_bindings()
    except ValueError as error:
        pytest.skip(str(error))
    model = pytest.importorskip(f'{messages}.model_pb2').Model
    double = pytest.importorskip(f'{messages}.double_pb2').Double
    gazebo, commands = transport.Node(), []
    gazebo.subscribe(double, '/cameras/0/tilt_command', lambda m: commands.append(m.data))
    joints = gazebo.advertise('/cameras/0/joint_states', model)
    lab.start('gazebo_relay_node', config_file=str(folder / BRIDGE))

    states = lab.listen(JointState, 'gate/joint_states', 10)
    state = model(header={'stamp': {'sec': 7}}, joint=[{'name': 'pan', 'axis1': {'position': 2}}])
    lab.wait_for(lambda: states, lambda: joints.publish(state))
    assert (states[0].name, list(states[0].position)) == (['pan'], [2])
    assert states[0].header.stamp.sec == 7

    tilt = lab.node.create_publisher(Float64, 'gate/tilt_command', 10)
    lab.wait_for(
        lambda: len(commands) > 2, lambda: [tilt.publish(Float64(data=x)) for x in (np.nan, 0.5)]
    )
    gazebo.unsubscribe('/cameras/0/tilt_command')
    assert set(commands) == {0.5}


def test_the_relay_refuses_to_start_in_one_line(lab):
    relay = lab.start('gazebo_relay_node', config_file='no_such_file.yaml')
    assert relay.popen.wait(45) == 2
    assert len(relay.output.splitlines()) == 1
    assert 'bindings' in relay.output or 'no_such_file' in relay.output
