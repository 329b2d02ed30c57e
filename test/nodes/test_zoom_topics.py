"""Views and spare heads, as they cross DDS."""

import math

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64

from foa_ros.messages.reading import from_contacts
from scripts.rig import SITE, start_rig
from support.fleet import Fleet, points, write_site
from support.masts import PLACES


def test_heads_that_join_are_named_beside_the_pair(assigner, tmp_path):
    lab = assigner.afresh(site=write_site(tmp_path, PLACES), cameras_per_target=4)
    orders = [lab.listen(TransformStamped, f'{camera}/assignment') for camera in PLACES]
    fleet = Fleet(lab, None, None)
    fleet.sending['target_points'] = points([[20, 30, 1]], [7])
    fleet.until(lambda: all(own and own[-1].child_frame_id == 'target_7' for own in orders))
    fleet.until(lambda: fleet.heard[-1].status and len(fleet.heard[-1].status[0].values) == 5)
    values = {item.key: item.value for item in fleet.heard[-1].status[0].values}
    assert list(values) == ['camera_a', 'camera_b', 'angle', 'camera_c', 'camera_d']
    assert {values[f'camera_{letter}'] for letter in 'abcd'} == PLACES.keys()


def test_the_lenses_of_the_airfield_close_in_until_the_drones_are_found(lab):
    site, cameras = SITE.with_name('airfield_zoom_site.yaml'), [f'camera_{k}' for k in range(8)]
    views = {camera: lab.listen(Float64, f'{camera}/zoom_command') for camera in cameras}
    contacts, pairs = (
        lab.listen(PointCloud2, 'contacts', 1),
        lab.listen(DiagnosticArray, 'assignments'),
    )
    start_rig(lab, scene='airfield', site=str(site), targets=1, speed=3.0, target_size=0.3)
    lab.wait_for(
        lambda: contacts and pairs and all(views[c] for c in from_contacts(contacts[-1]).cameras)
    )
    found = from_contacts(contacts[-1])
    assert found.heights == pytest.approx(0.3, rel=0.5)
    assert all(min(view.data for view in views[c]) < math.radians(20) for c in found.cameras)
