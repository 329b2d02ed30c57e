"""Cameras and input in tf's frames, also as Nav2 presents them."""

import math

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, PointStamped, TransformStamped
from rclpy.time import Time

from foa_ros.messages.reading import from_transform
from foa_ros.nodes.plumbing.outgoing import header
from support.fleet import CAMERAS, Fleet, needs, poses, transform, write_site
from support.nav2 import Nav2Fleet, odometry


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


@needs('tf2_ros')
def test_a_click_in_the_frame_of_a_far_site_finds_its_target(lab, tmp_path):
    x, y, z = 465_000, 5_247_000, 900
    lab.start('assigner_node', site=write_site(tmp_path, {'a': (x, y, z), 'b': (x + 40, y, z)}))
    heard, fleet = (
        lab.listen(DiagnosticArray, 'events', 100),
        Fleet(lab, None, [[x + 9, y + 30, z]]),
    )
    own = header(f'{lab.namespace[1:]}/assigner/_site', 0)
    fleet.sending['clicked_point'] = PointStamped(header=own, point=Point(x=9.0, y=30.0))
    assert fleet.until(lambda: [m for m in heard if 'target_0 is first' in m.status[0].message])


@needs('tf2_ros')
def test_a_latched_pose_waits_for_its_transform(lab):
    from tf2_msgs.msg import TFMessage

    lab.start('assigner_node')
    fleet = Fleet(lab, cameras=None)
    fleet.latch('camera_poses', poses(CAMERAS, 'yard'))
    fleet.until(lambda: lab.status().get('refused_messages'))
    fleet.latch('/tf_static', TFMessage(transforms=[transform('yard', 1, 2)]))
    assert len(fleet.until_tracked(5)) == 5


@needs('tf2_ros')
def test_cameras_can_be_frames_and_input_is_transformed(lab, tmp_path):
    from tf2_msgs.msg import TFMessage

    site = tmp_path / 'site.yaml'
    site.write_text('cameras: [{id: mast, frame: mast_optical_frame}, {id: rover, frame: rover}]')
    lab.start('assigner_node', site=str(site), camera_timeout=0.7)
    fleet, aim = Fleet(lab, None, None), lab.listen(TransformStamped, 'mast/assignment')
    looking_along_x = (-0.5, 0.5, -0.5, 0.5)
    fleet.latch(
        '/tf_static',
        TFMessage(transforms=[transform('mast_optical_frame', 1, 2, 3, looking_along_x)]),
    )
    # 4 m to the right of the optical axis, 1 m below it, and 20 m ahead.
    fleet.sending['target_poses'] = poses([[4, 1, 20]], 'mast_optical_frame')

    def drive():
        stamp = lab.node.get_clock().now().nanoseconds - 60 * 10**9
        fleet.sending['/tf'] = TFMessage(transforms=[transform('rover', 20, 20, stamp=stamp)])
        fleet.send()

    lab.wait_for(lambda: aim and aim[-1].child_frame_id, drive)
    assert from_transform(aim[-1]).positions[0] == pytest.approx([20, -4, -1])
    fleet.until_reported('stale cameras: rover')
    fleet.until_tracked(0, of=1)
