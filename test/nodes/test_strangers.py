"""A robot that no list has is named, and nothing else is."""

import re

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import CameraInfo, NavSatFix, PointCloud2

SITE = """
cameras:
  - {id: r1}
  - {id: truck/left}
  - {id: boat, topics: {fix: gps/fix}}
  - {id: scout, topics: {camera_info: r3/front/camera_info}}
"""
INNOCENT = {
    'r1/amcl_pose': PoseWithCovarianceStamped,
    'r1/front/camera_info': CameraInfo,
    'r2/pose': PoseStamped,  # in camera_ids
    'r3/odom': Odometry,  # the scout's
    'r4/odom': Odometry,  # remapped
    'truck/odom': Odometry,
    'gps/fix': NavSatFix,
    'odom': Odometry,
    'arm/pose': PoseArray,
    'camera_poses': PoseArray,
    'camera_0/image_points': PointCloud2,
    'north/camera_states': DiagnosticArray,
    'north/odom': Odometry,
    'north/r9/odom': Odometry,
}


def test_a_robot_that_no_list_has_is_named_once(lab, tmp_path):
    (site := tmp_path / 'site.yaml').write_text(SITE)
    for topic, kind in INNOCENT.items():
        lab.node.create_publisher(kind, topic, 1)
    lab.node.create_subscription(Odometry, 'gone/odom', lambda _: None, 1)
    node = lab.start('tracker_node', '-r', 'r2/odom:=r4/odom', site=str(site), camera_ids=['r2'])

    def named():
        return re.findall(r"'(\S+)' reports on", node.output)

    for name, topic, kind in (
        ('r7', 'amcl_pose', PoseWithCovarianceStamped),
        ('truck/right', 'image_points', PointCloud2),
    ):
        lab.node.create_publisher(kind, f'{name}/{topic}', 1)
        lab.wait_for(lambda name=name: name in named())
        lab.node.create_publisher(CameraInfo, f'{name}/camera_info', 1)
    assert named() == ['r7', 'truck/right']
    assert f'{lab.namespace}/r7/amcl_pose, and is ignored' in node.output
    assert "add `- {id: r7}` to the site's cameras" in node.output
