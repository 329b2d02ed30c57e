"""The scene `robots`, as a fleet in Nav2's layout."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from geometry_msgs.msg import PoseWithCovarianceStamped

from foa_ros.fleet.transform_tree import TransformTree
from foa_ros.nodes.simulated.nav2_robots import Nav2Robots
from scripts.rig import rig_trial, start_rig
from support.nav2 import has_rays


def test_a_robot_s_tf_leads_to_amcl_s_sparse_poses_and_a_docked_one_sends_nothing():
    simulation = rig_trial(scene='robots', cameras=2).simulation
    simulation.settings = replace(simulation.settings, failed_cameras=['camera_1'])
    robots = Nav2Robots(simulation, has_tf=True, has_boxes=True)
    reports = [report for _ in range(40) for report in robots.reports(simulation.step(0.1))]
    assert {report.camera for report in reports} == {'camera_0'}
    sent = {topic: [r.content for r in reports if r.topic == topic] for _, topic, *_ in reports}
    assert sent.keys() == {'tf', 'odom', 'amcl_pose', 'detections', 'camera_info', 'joint_states'}
    assert (len(sent['odom']), len(sent['amcl_pose'])) == (40, 10)  # 8 cm a step
    assert np.linalg.norm(sent['odom'][0].positions) < 0.1
    assert (np.diff([odometry.covariances[0, 0, 0] for odometry in sent['odom']]) > 0).all()
    links = {message.links[1].stamp: message.links for message in sent['tf']}
    for pose in sent['amcl_pose']:
        tree, (correction, odometry) = TransformTree(), links[pose.stamp]
        assert correction.stamp == pose.stamp + 10**9
        tree.add(correction, is_static=True)
        tree.add(odometry, is_static=True)
        placed = tree.pose('base_link', 'map', 0)
        assert placed.positions == pytest.approx(pose.positions)
        assert abs(placed.orientations[0] @ pose.orientations[0]) == pytest.approx(1)


def test_the_robots_reach_both_nodes_and_one_docks_and_returns(lab):
    """Nothing but the heads moves, so a slow machine changes nothing."""
    start_rig(lab, scene='robots', speed=0, robot_speed=0, rate=5, joint_rate=0, camera_timeout=3)
    poses = lab.listen(PoseWithCovarianceStamped, 'camera_0/amcl_pose')
    assert lab.wait_for(lambda: poses)[-1].pose.covariance[0] == pytest.approx(0.15**2)
    lab.wait_for(lambda: has_rays(lab))
    # A pose of AMCL's stands for ever at a node that has heard no odometry yet.
    lab.wait_for(lambda: lab.status().get('cameras') == '6')
    heard = int(lab.status()['received_messages'])
    lab.wait_for(lambda: int(lab.status()['received_messages']) > heard + 100)
    for docked, count in ((['camera_1'], '5'), ([''], '6')):
        assert lab.set_parameters('sim', failed_cameras=docked).successful
        lab.wait_for(lambda count=count: lab.status().get('cameras') == count)
