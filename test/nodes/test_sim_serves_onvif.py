"""sim_node with a site of ONVIF cameras."""

from contextlib import closing
from dataclasses import replace
from math import cos, pi, radians, tan

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')
pytest.importorskip('defusedxml')

from geometry_msgs.msg import PoseArray
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2

from foa_ros import load_site
from foa_ros.drivers.onvif.camera import Camera
from foa_ros.messages import reading
from foa_ros.model.geometry import pan_tilt
from scripts.rig import PARAMETERS
from support.onvif_site import VARIABLE, airfield_on_free_ports


def test_a_camera_turns_by_onvif_alone_and_its_frames_follow(lab, tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, 'secret')
    site, parameters = airfield_on_free_ports(tmp_path), PARAMETERS.with_name('airfield.yaml')
    exact = {'speed': 0, 'cue_noise': 0, 'clear_pixels': 0, 'targets': 1}
    lab.start('sim_node', '--params-file', str(parameters), site=str(site), **exact)
    frames = lab.listen(PointCloud2, 'camera_0/image_points', 10)
    cues = lab.listen(PointCloud2, 'target_points', 10)
    poses = lab.listen(PoseArray, 'camera_poses', 10)
    lab.wait_for(lambda: frames and cues and poses)
    topics = {name for name, _ in lab.node.get_topic_names_and_types()}
    for topic in 'joint_states', 'camera_info', 'joint_command', 'zoom_command':
        assert f'{lab.namespace}/camera_0/{topic}' not in topics

    base = reading.from_pose_array(poses[-1])
    offset = reading.from_cloud(cues[-1]).positions[0] - base.positions[0]
    pan, tilt = pan_tilt(Rotation.from_quat(base.orientations[0]).inv().apply(offset))
    with closing(Camera(replace(load_site(site).mounts[0].onvif, timeout=30))) as camera:
        # Half a degree to the left of the target, at the view of 3.4°.
        camera.ptz(camera.profile()).move(-(pan + radians(0.5)) / pi, tilt / (pi / 2), 0.8)
    expected = 640 + 640 * tan(radians(0.5)) * cos(tilt) / tan(radians(1.7))
    lab.wait_for(
        lambda: any(abs(u - expected) < 2 for u, _ in reading.from_image_points(frames[-1]).pixels)
    )
