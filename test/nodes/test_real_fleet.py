"""The inputs and outputs by which real robots and masts are connected."""

import math

import numpy as np
import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import CameraInfo, JointState, NavSatFix, NavSatStatus, PointCloud2

from foa_ros.messages.reading import from_cloud, from_transform
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.plumbing.qos import LATCHED
from support.fleet import CAMERAS, TARGETS, Fleet, needs, points, robot_pose
from support.hall import CELL, HALL_CAMERAS, SHELVES, cells
from support.nav2 import amcl_pose, odometry

SITE = """
cameras:
  - {id: gate, position: [0, 0, 10], yaw_deg: 90, home_deg: [30, 0]}
  - {id: 2nd mast!, position: [20, 0, 0], pan_sign: -1, pan_offset_deg: 10, pan_joint: yaw}
"""


def test_each_camera_is_told_where_to_look_in_its_own_frame(assigner, tmp_path):
    (site := tmp_path / 'site.yaml').write_text(SITE)
    lab = assigner.afresh(site=str(site), camera_timeout=0.01)
    fleet = Fleet(lab, None, None)
    fleet.sending['target_points'] = points([[0, 10]], [7])
    aim = lab.listen(TransformStamped, 'gate/assignment')
    gate, mast = (
        lab.listen(JointState, f'{name}/joint_command') for name in ('gate', 'camera_2nd_mast_')
    )
    fleet.until(lambda: aim and gate and mast and aim[-1].child_frame_id and gate[-1].position[1])
    told = from_transform(aim[-1])
    assert (told.frame, told.child_frame) == ('gate', 'target_7')
    assert told.positions[0] == pytest.approx([10, 0, -10])
    assert told.orientations[0] == pytest.approx(
        [0, math.sin(math.pi / 8), 0, math.cos(math.pi / 8)]
    )
    assert list(gate[-1].position) == pytest.approx([0, -math.pi / 4])
    assert mast[-1].name == ['yaw', 'tilt']
    assert list(mast[-1].position) == pytest.approx([math.radians(10) - math.atan2(10, -20), 0])
    fleet.sending = {}
    fleet.until(lambda: list(gate[-1].position) == pytest.approx([math.radians(30), 0]))


def test_a_silent_robot_s_target_is_covered_and_the_robot_is_used_again(assigner):
    lab = assigner.afresh(camera_ids=['near', 'wheeled', 'far'], camera_timeout=0.7)
    fleet = Fleet(lab, None, [[5, 5]])
    fleet.sending |= {
        'near/pose': robot_pose(0, 0),
        'wheeled/odom': odometry(10, 0, frame='map'),
        'far/pose': robot_pose(-40, 0),
    }

    def watched_by(*cameras):
        fleet.until(lambda: list(fleet.pairs.values()) == [set(cameras)])

    watched_by('near', 'wheeled')
    del fleet.sending['near/pose']
    watched_by('far', 'wheeled')
    fleet.until_reported('stale cameras: near')
    fleet.sending['near/pose'] = robot_pose(0, 0)
    watched_by('near', 'wheeled')


def test_ids_that_are_missing_or_repeated_get_names_and_can_change_while_running(assigner):
    lab = assigner.afresh(camera_ids=['a', 'a', ''], camera_topics=False)
    fleet = Fleet(lab, CAMERAS[:4], TARGETS[:2])
    assert set.union(*fleet.until_tracked(2).values()) == {'a', 'a_1', 'camera_2', 'camera_3'}
    assert lab.node.count_publishers(f'{lab.namespace}/a/assignment') == 0
    assert lab.set_parameters('assigner', camera_ids=list('wxyz')).successful
    fleet.until(lambda: set().union(*fleet.pairs.values()) == set('wxyz'))


def offset_of(heard):
    return heard and heard[-1].child_frame_id and from_transform(heard[-1]).positions[0].tolist()


def test_a_latching_stream_dies_with_its_robot_while_amcl_and_a_fix_place_others(
    assigner, tmp_path
):
    (site := tmp_path / 'site.yaml').write_text(
        'origin: {latitude: 0, longitude: 0}\n'
        'cameras: [{id: wheeled}, {id: resting}, {id: boat, topics: {fix: gps/fix}}, {id: spare}]'
    )
    lab = assigner.afresh(site=str(site), camera_timeout=0.7)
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
    fleet.sending['gps/fix'].status.status = NavSatStatus.STATUS_FIX
    aim = lab.listen(TransformStamped, 'boat/assignment')
    fleet.until(lambda: len(fleet.pairs) == 2 and lab.status()['message'] == 'OK')
    x = {'target_0': 10, 'target_1': 30}[fleet.until(lambda: aim and aim[-1].child_frame_id)]
    assert offset_of(aim) == pytest.approx([x - 40, 10, -2], abs=0.01)
    del fleet.sending['wheeled/odom']
    fleet.until_reported('stale cameras: wheeled;')
    del fleet.sending['resting/odom']
    fleet.until_reported('stale cameras: resting, wheeled;')


def test_a_site_that_gives_two_types_one_topic_is_reported(assigner, tmp_path):
    (site := tmp_path / 'site.yaml').write_text('cameras: [{id: a, topics: {pose: a/odom}}]')
    lab = assigner.afresh(site=str(site))
    Fleet(lab, None, None).until_reported('cannot listen to a/odom')


def occupancy_grid(shelves):
    """The hall, in a grid that is turned by a right angle."""
    grid, message = np.rot90(cells(shelves)), OccupancyGrid()
    message.header.frame_id, info = 'map', message.info
    info.resolution, (info.height, info.width) = CELL, grid.shape
    info.origin.position.x = 20.0
    info.origin.orientation.z = info.origin.orientation.w = math.sqrt(0.5)
    message.data = grid.ravel().tolist()
    return message


def test_a_map_may_come_late_be_turned_and_be_replaced(assigner):
    lab = assigner.afresh()
    fleet = Fleet(lab, HALL_CAMERAS[:2], [[8, 6]])
    fleet.until_tracked(1)
    fleet.latch('map', occupancy_grid(SHELVES))
    fleet.until(lambda: list(fleet.reasons.values()) == ['hidden'])
    fleet.latch('map', occupancy_grid(SHELVES[1:]))
    fleet.until_tracked(1)


@needs('vision_msgs')
def test_detections_keep_their_ids_and_take_metres_from_the_result(assigner):
    from vision_msgs.msg import Detection3D, Detection3DArray, ObjectHypothesisWithPose

    boxed, posed = Detection3D(id='truck'), Detection3D(results=[ObjectHypothesisWithPose()])
    boxed.bbox.center, posed.bbox.center = robot_pose(10, 30).pose, robot_pose(640, 480).pose
    posed.results[0].pose.pose = robot_pose(70, 30).pose
    no_depth = Detection3D(id='pixels', results=[ObjectHypothesisWithPose()])
    no_depth.bbox.center, size = robot_pose(300, 200).pose, no_depth.bbox.size
    size.x, size.y, size.z = 40.0, 90.0, 0.01
    lab = assigner.afresh(max_range=60)
    fleet = Fleet(lab, targets=None)
    fleet.sending['target_detections'] = Detection3DArray(
        header=header('map', 0), detections=[boxed, posed, no_depth]
    )
    assert set(fleet.until_tracked(2)) == {'truck', 'target_0'}
    fleet.until(lambda: 'bad_detections' in lab.status())


@needs('vision_msgs')
def test_boxes_become_located_targets_unless_faint_of_another_class_or_cut(lab, tmp_path):
    from vision_msgs.msg import Detection2D, Detection2DArray, ObjectHypothesisWithPose

    places = {'left': (0, 5), 'right': (0, -5)}
    (site := tmp_path / 'site.yaml').write_text(
        f'cameras: {[{"id": name, "position": [*at, 0]} for name, at in places.items()]}'
    )
    lab.start('tracker_node', site=str(site), min_score=0.5, classes=['person'])
    things = [
        ((40, 1, 2), 'person', 0.9, 10.0),
        ((30, -2, -3), 'person', 0.3, 10.0),
        ((50, 4, 8), 'car', 0.9, 10.0),
        ((40, 0, -18), 'person', 0.9, 30.0),  # its box ends at the image's lower border
    ]

    def box(camera, point, kind, score, size):
        item, depth = Detection2D(results=[ObjectHypothesisWithPose()]), point[0] - camera[0]
        item.bbox.center.position.x = 320 - 500 * (point[1] - camera[1]) / depth
        item.bbox.center.position.y = 240 - 500 * point[2] / depth
        item.bbox.size_x = item.bbox.size_y = size
        item.results[0].hypothesis.class_id, item.results[0].hypothesis.score = kind, score
        return item

    fleet, located = Fleet(lab, None, None), lab.listen(PointCloud2, 'located_targets', 10)
    matrix = [500.0, 0.0, 320.0, 0.0, 500.0, 240.0, 0.0, 0.0, 1.0]
    for name, at in places.items():
        fleet.sending[f'{name}/camera_info'] = CameraInfo(width=640, height=480, k=matrix)
        fleet.sending[f'{name}/joint_states'] = JointState(position=[0.0, 0.0])
        boxes = [box(at, *thing) for thing in things]
        fleet.sending[f'{name}/detections'] = Detection2DArray(detections=boxes)
    fleet.until(lambda: len(located) >= 10 and 'cut_boxes' in lab.status('tracker'))
    for cloud in located:
        assert from_cloud(cloud).positions.tolist() == [pytest.approx([40, 1, 2], abs=0.05)]
    assert int(lab.status('tracker')['filtered_boxes']) > 0
