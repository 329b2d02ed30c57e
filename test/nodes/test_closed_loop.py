import math

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import PointCloud2

from foa_ros.messages.clouds import cloud_columns
from foa_ros.messages.reading import from_cloud
from foa_ros.nodes.plumbing.outgoing import header
from scripts.lab import ROOT
from support.fleet import Fleet


def bearing(camera, target, x, y):
    message = TransformStamped(header=header(camera, 0), child_frame_id=target)
    message.transform.translation.x, message.transform.translation.y = float(x), float(y)
    return message


def test_the_triangulator_locates_good_rays_and_refuses_the_others(lab):
    lab.start('triangulator_node')
    fleet = Fleet(lab, [[0, 0], [20, 0]], None)
    located = lab.listen(PointCloud2, 'located_targets', 10)
    publisher = fleet.publisher('bearings', TransformStamped, 100)
    rays = {
        'target_5': ((1, 1), (-1, 1)),
        'parallel': ((0, 1), (0, 1)),
        'behind': ((-1, 1), (1, 1)),
        'broken': ((math.nan, 1), (0, 0)),
    }

    def measure():
        fleet.send()
        for target, pair in rays.items():
            for camera, ray in enumerate(pair):
                publisher.publish(bearing(f'camera_{camera}', target, *ray))

    faults = {'parallel_rays', 'rays_meeting_behind', 'bad_bearings'}
    lab.wait_for(
        lambda: located and located[-1].width and faults <= lab.status('triangulator').keys(),
        measure,
    )
    assert from_cloud(located[-1]).ids == ['target_5']
    assert from_cloud(located[-1]).positions[0] == pytest.approx([10, 10, 0])
    assert 0 < cloud_columns(located[-1])['error'][0] < 0.025  # one pair of rays gives 0.022


def test_the_simulator_s_pixels_reach_the_triangulator_and_its_fixes_the_assigner(lab):
    """Nothing moves and every camera sees all, so a slow machine changes no figure."""
    world = {'scene': 'yard', 'targets': 2, 'cameras': 6, 'speed': 0, 'lifetime': 0, 'cue': False}
    lab.start('sim_node', **world, output='pixels', field_of_view=2.0, rate=5)
    lab.start('triangulator_node')
    lab.start('assigner_node', '-r', 'target_points:=located_targets', algorithm='nearest')
    fleet = Fleet(lab, None, None)
    failing = min(min(fleet.until_tracked(2).values()))
    fleet.until(lambda: float(lab.status('sim').get('median_error', 'nan')) < 0.15)
    assert lab.set_parameters('sim', failed_cameras=[failing]).successful
    fleet.until_reported(f'stale cameras: {failing}')
    assert not lab.set_parameters('sim', scene='far').successful


def test_the_simulator_plays_a_table_past_a_site(lab, tmp_path):
    (tracks := tmp_path / 'tracks.csv').write_text(
        'time,id,x,y\n0,41,30,10\n0.5,41,31,10\n0.5,42,60,40\n'
    )
    site = str(ROOT / 'config' / 'example_site.yaml')
    lab.start('sim_node', tracks=str(tracks), site=site)
    lab.start('assigner_node', site=site)
    pairs = Fleet(lab, None, None).until_tracked(2)
    assert set(pairs) == {'target_41', 'target_42'}
    assert set.union(*pairs.values()) == {'gate', 'shed', 'tower', 'fence'}
    lab.wait_for(lambda: 'start a tracker' in lab.status('sim')['message'])
    lab.wait_for(lambda: lab.status().get('cameras') == '4')
    assert lab.set_parameters('sim', failed_cameras=['gaet']).successful
    lab.wait_for(lambda: 'not simulated: gaet' in lab.status('sim')['message'])
