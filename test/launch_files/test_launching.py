"""`ros2 launch`, as a user types it."""

import os
import re
import shutil
import signal
import socket

import pytest

from support.launched import SHARE

# isort: split
from rcl_interfaces.srv import GetParameters
from sensor_msgs.msg import PointCloud2

from foa_ros.messages.clouds import target_number
from foa_ros.messages.reading import from_tracks
from foa_ros.nodes import launching
from support.fleet import Fleet, needs
from support.nav2 import Nav2Fleet, has_rays
from support.onvif_site import VARIABLE, airfield_on_free_ports

pytestmark = pytest.mark.skipif(not shutil.which('ros2'), reason='ros2cli is not installed')


def launch(lab, file, *arguments):
    return lab.run(['ros2', 'launch', 'foa_ros', f'{file}.launch.py', *arguments])


def started(process, node):
    found = re.findall(rf'{node}_node-\d+\]: process started with pid \[(\d+)', process.output)
    return list(map(int, found))


def parameters(lab, node, *names):
    client = lab.node.create_client(GetParameters, f'{node}/get_parameters')
    values = lab.call(client, GetParameters.Request(names=names)).values
    return [value.string_value or value.integer_value or value.bool_value for value in values]


def test_a_missing_rviz_is_refused_before_any_node_starts(monkeypatch, tmp_path):
    monkeypatch.setenv('AMENT_PREFIX_PATH', str(tmp_path))
    with pytest.raises(ValueError, match='needs the package rviz2'):
        launching.require_rviz()


@pytest.mark.parametrize(
    ('file', 'argument', 'words'),
    [
        ('assigner', 'algorithm:=atuo', "did you mean 'auto'"),
        ('assigner', 'site:=nope.yaml', 'site nope.yaml does not exist'),
        ('assigner', 'event_log:={folder}/wrong.yaml', 'something else than events'),
        ('assigner', 'state_file:=state.json', 'needs tracker:=true'),
        ('assigner', 'params_file:={folder}/wrong.yaml', 'stickiness must be'),
        ('frontier_sim', 'groups:=two', "groups must be a whole number, not 'two'"),
        ('frontier_sim', 'params_file:={folder}/wrong.yaml', 'stickiness must be'),
    ],
)
def test_a_wrong_argument_stops_all_with_the_cause(lab, tmp_path, file, argument, words):
    (tmp_path / 'wrong.yaml').write_text('/**: {ros__parameters: {stickiness: 7}}')
    process = launch(lab, file, argument.format(folder=tmp_path), f'namespace:={lab.namespace}')
    assert process.popen.wait(45) != 0
    assert words in process.output
    assert len(started(process, 'assigner')) <= 1
    assert process.output.count('process started') == sum(
        map(process.output.count, ['process has died', 'process has finished'])
    )


def test_a_node_that_crashes_comes_back_with_new_names_and_one_that_is_stopped_does_not(
    lab, tmp_path
):
    given = f'namespace:={lab.namespace}', 'tracker:=true', f'state_file:={tmp_path}/state.json'
    process = launch(lab, 'assigner', *given)
    fleet, tracks = Fleet(lab, targets=[[10, 30]]), lab.listen(PointCloud2, 'tracks', 10)
    fleet.until(lambda: tracks and tracks[-1].width and lab.status().get('input') == 'tracks')
    fleet.until(lambda: lab.status('tracker')['level'])
    earlier = {node: lab.status(node)['instance'] for node in ('assigner', 'tracker')}
    for node in ('assigner', 'tracker'):
        os.kill(started(process, node)[0], signal.SIGKILL)
    fleet.until(lambda: all(lab.status(node)['instance'] != earlier[node] for node in earlier))
    tracks.clear()
    (name,) = fleet.until(lambda: tracks and from_tracks(tracks[-1]).ids)
    assert target_number(name) >= 1000
    for node in ('assigner', 'tracker'):
        os.kill(started(process, node)[1], signal.SIGTERM)
    assert process.popen.wait(45) == 0
    assert process.output.count('process started') == 4


def test_ctrl_c_ends_a_launch_whose_node_has_just_crashed(lab):
    process = launch(lab, 'assigner', f'namespace:={lab.namespace}')
    lab.wait_for(lambda: lab.status()['level'])
    os.kill(started(process, 'assigner')[0], signal.SIGKILL)
    lab.wait_for(lambda: 'process has died' in process.output)
    assert process.stop() == 0
    assert len(started(process, 'assigner')) == len(re.findall('process has', process.output))


def test_a_misspelt_argument_gets_a_warning(lab):
    process = launch(lab, 'assigner', 'traker:=true', f'namespace:={lab.namespace}')
    lab.wait_for(lambda: lab.status()['level'])
    assert "ignoring 'traker' (did you mean 'tracker'?)" in process.output


def test_arguments_win_over_every_section_of_a_parameter_file(lab, tmp_path):
    own = '{ros__parameters: {algorithm: ptas, groups: 3, use_sim_time: true, site: /gone.yaml}}'
    name, site = f'{lab.namespace}/assigner', str(SHARE / 'config/example_site.yaml')
    (file := tmp_path / 'own.yaml').write_text(f'{name}: {own}\n/**/assigner: {own}\n/**: {own}')
    given = ['algorithm:=nearest', 'groups:=0', 'use_sim_time:=false', f'site:={site}']
    launch(lab, 'assigner', f'namespace:={lab.namespace}', f'params_file:={file}', *given)
    found = parameters(lab, 'assigner', 'algorithm', 'groups', 'use_sim_time', 'site')
    assert found == ['nearest', 0, False, site]


def test_a_ring_from_a_parameter_file_has_its_walls(lab, tmp_path):
    (file := tmp_path / 'own.yaml').write_text('/**/sim: {ros__parameters: {scene: ring}}')
    launch(lab, 'frontier_sim', f'namespace:={lab.namespace}', f'params_file:={file}')
    assert parameters(lab, 'assigner', 'site') == [str(SHARE / 'config/ring_site.yaml')]


def test_the_page_and_the_event_log_start_with_the_others(lab, tmp_path):
    pytest.importorskip('aiohttp', reason='the extra `console` is not installed')
    (own := tmp_path / 'own.yaml').write_text('/**: {ros__parameters: {port: 0}}')
    more = 'console:=true', f'params_file:={own}', f'event_log:={tmp_path}/events.jsonl'
    launch(lab, 'frontier_sim', f'namespace:={lab.namespace}', *more)
    lab.wait_for(lambda: lab.status('console')['message'] == 'OK')
    lab.wait_for((tmp_path / 'events.jsonl').exists)
    assert lab.status('console')['address'].startswith('http://127.0.0.1:')


def test_the_rig_runs_with_the_tracker(lab):
    launch(lab, 'frontier_sim', f'namespace:={lab.namespace}', 'rig:=true')
    lab.wait_for(lambda: lab.status().get('input') == 'tracks')
    lab.wait_for(lambda: float(lab.status('sim').get('located', 0)) > 0.5)
    for node in ('sim', 'assigner', 'tracker'):
        assert parameters(lab, node, 'site') == [str(SHARE / 'config/rig_site.yaml')]


def test_the_airfield_runs_through_onvif_cameras(lab, tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, 'anything')
    given = 'rig:=true', 'scene:=airfield', f'site:={airfield_on_free_ports(tmp_path)}'
    launch(lab, 'frontier_sim', f'namespace:={lab.namespace}', *given)
    lab.wait_for(lambda: int(lab.status('onvif').get('moves', 0)) > 4)
    lab.wait_for(lambda: float(lab.status('sim').get('held', 0)) > 0.5)


def test_a_site_of_the_package_is_found_by_its_name_and_needs_no_onvif_node(lab):
    given = 'rig:=true', 'scene:=airfield', 'site:=airfield_zoom_site.yaml'
    process = launch(lab, 'frontier_sim', f'namespace:={lab.namespace}', *given)
    for node in ('sim', 'assigner', 'tracker'):
        assert parameters(lab, node, 'site') == [str(SHARE / 'config/airfield_zoom_site.yaml')]
    assert not started(process, 'onvif')


def test_only_the_fleet_s_launch_drives_a_camera_that_is_not_simulated(lab, tmp_path):
    with socket.socket() as held:  # the simulator serves no https
        held.bind(('127.0.0.1', 0))
        onvif = f'{{url: "https://127.0.0.1:{held.getsockname()[1]}"}}'
        (site := tmp_path / 'site.yaml').write_text(f'cameras: [{{id: camera_0, onvif: {onvif}}}]')
        (file := tmp_path / 'own.yaml').write_text(
            f'/**/assigner: {{ros__parameters: {{site: {site}}}}}'
        )
        process = launch(lab, 'frontier_sim', f'namespace:={lab.namespace}', f'site:={site}')
        lab.wait_for(lambda: lab.status('sim')['level'])
        assert (process.stop(), started(process, 'onvif')) == (0, [])
        launch(lab, 'assigner', f'namespace:={lab.namespace}', f'params_file:={file}')
        lab.wait_for(lambda: "'camera_0': cannot reach" in lab.status('onvif')['message'])


@needs('tf2_ros')
@needs('vision_msgs')
def test_the_robots_run_in_nav2_s_layout(lab, tmp_path):
    still = '{speed: 0, robot_speed: 0, rate: 5, joint_rate: 0, camera_timeout: 3}'
    (file := tmp_path / 'still.yaml').write_text(f'/**: {{ros__parameters: {still}}}')
    given = f'namespace:={lab.namespace}', f'params_file:={file}'
    launch(lab, 'frontier_sim', 'scene:=robots', *given)
    lab.wait_for(lambda: has_rays(lab))
    site = str(SHARE / 'config/robots_site.yaml')
    assert parameters(lab, 'assigner', 'site', 'look_around') == [site, True]
    for topic in ('tf', 'odom', 'amcl_pose', 'detections'):
        name = f'{lab.namespace}/camera_0/{topic}'
        ends = lab.node.count_publishers, lab.node.count_subscribers
        lab.wait_for(lambda name=name, ends=ends: all(count(name) for count in ends))


@needs('tf2_ros')
def test_four_nav2_robots_are_connected(lab, tmp_path):
    fleet = Nav2Fleet(lab)
    site = f'site:={fleet.site(tmp_path)}'
    launch(lab, 'assigner', f'namespace:={lab.namespace}', site, 'tracker:=true')
    fleet.check()
    fleet.until(lambda: lab.status('tracker')['message'] == 'OK')
