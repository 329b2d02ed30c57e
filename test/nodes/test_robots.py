"""Robots as Nav2, ros2_control and GPS drivers present them."""

import math

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time
from sensor_msgs.msg import NavSatFix

from foa_ros.messages.reading import from_transform
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.plumbing.qos import LATCHED
from support.fleet import Fleet, needs, points
from support.nav2 import Nav2Fleet, amcl_pose, odometry


def offset_of(heard):
    return heard and heard[-1].child_frame_id and from_transform(heard[-1]).positions[0].tolist()


def test_a_latching_stream_dies_with_its_robot_while_amcl_and_a_fix_place_others(lab, tmp_path):
    (site := tmp_path / 'site.yaml').write_text(
        'origin: {latitude: 0, longitude: 0}\n'
        'cameras: [{id: wheeled}, {id: resting}, {id: boat, topics: {fix: gps/fix}}, {id: spare}]'
    )
    fleet = Fleet(lab, None, None)
    fleet.publisher('wheeled/odom', Odometry, LATCHED)
    fleet.publisher('resting/amcl_pose', PoseWithCovarianceStamped, LATCHED).publish(
        amcl_pose(0, 30)
    )
    fleet.latch('spare/amcl_pose', amcl_pose(40, 30))
    fleet.sending = {
        'target_points': points([[10, 10], [30, 10]], [0, 1]),
        'wheeled/odom': odometry(0, 0, frame='map'),
        'resting/odom': odometry(3, 3),
        'gps/fix': NavSatFix(header=header('gps', 0), longitude=40 / 111_319.5, altitude=2.0),
    }
    aim = lab.listen(TransformStamped, 'boat/assignment')
    lab.start('assigner_node', site=str(site), camera_timeout=0.7)
    fleet.until(lambda: len(fleet.pairs) == 2 and lab.status()['message'] == 'OK')
    x = {'target_0': 10, 'target_1': 30}[fleet.until(lambda: aim and aim[-1].child_frame_id)]
    assert offset_of(aim) == pytest.approx([x - 40, 10, -2], abs=0.01)
    del fleet.sending['wheeled/odom']
    fleet.until_reported('stale cameras: wheeled;')
    del fleet.sending['resting/odom']
    fleet.until_reported('stale cameras: resting, wheeled;')


def test_a_site_that_gives_two_types_one_topic_is_reported(lab, tmp_path):
    (site := tmp_path / 'site.yaml').write_text('cameras: [{id: a, topics: {pose: a/odom}}]')
    lab.start('assigner_node', site=str(site))
    Fleet(lab, None, None).until_reported('cannot listen to a/odom')


@needs('tf2_ros')
def test_four_robots_with_the_same_frame_names_stay_apart(lab, tmp_path):
    fleet = Nav2Fleet(lab)
    lab.start('assigner_node', site=fleet.site(tmp_path))
    fleet.check()


@needs('tf2_ros')
def test_the_site_s_frames_hang_on_an_existing_tree_as_leaves(lab, tmp_path):
    import tf2_ros

    (site := tmp_path / 'site.yaml').write_text(
        'cameras: [{id: gate, position: [1, 2, 3], yaw_deg: 90}, {id: rover}]'
    )
    buffer, root = tf2_ros.Buffer(), f'{lab.namespace[1:]}/assigner'
    listener = tf2_ros.TransformListener(buffer, lab.node)
    lab.start('assigner_node', site=str(site))
    fleet = Fleet(lab, None, None)
    fleet.sending['rover/odom'] = odometry(7, 8, frame='map')
    fleet.until(lambda: buffer.can_transform(f'{root}/gate', f'{root}/rover', Time()))
    gate, rover = (
        from_transform(buffer.lookup_transform('map', f'{root}/{name}', Time()))
        for name in ('gate', 'rover')
    )
    assert [*gate.positions[0], *rover.positions[0]] == pytest.approx([1, 2, 3, 7, 8, 0])
    assert gate.orientations[0] == pytest.approx([0, 0, math.sqrt(0.5), math.sqrt(0.5)])
    assert gate.stamp == 0 < rover.stamp
    listener.unregister()
