"""Views and spare heads, as they cross DDS."""

import math

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float64

from foa_ros.messages.reading import from_contacts
from scripts.rig import SITE, start_rig
from support.fleet import Fleet, points, write_site
from support.masts import PLACES
from support.onvif_site import VARIABLE, airfield_on_free_ports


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


@pytest.mark.parametrize('by_onvif', [False, True], ids=['topics', 'onvif'])
def test_the_lenses_of_the_airfield_close_in_until_a_drone_is_found(
    lab, tmp_path, monkeypatch, by_onvif
):
    site = SITE.with_name('airfield_zoom_site.yaml')
    if by_onvif:
        monkeypatch.setenv(VARIABLE, 'anything')
        lab.start('onvif_node', site=str(site := airfield_on_free_ports(tmp_path)))
        lab.wait_for(lambda: lab.status('onvif')['level'])
    views = {f'camera_{k}': lab.listen(Float64, f'camera_{k}/zoom_command') for k in range(8)}
    contacts = lab.listen(PointCloud2, 'contacts', 1)
    still = {'speed': 0.0, 'cue_noise': 0.0, 'rate': 5.0, 'joint_rate': 10.0}
    start_rig(lab, scene='airfield', site=str(site), targets=1, target_size=0.3, **still)

    def is_found():
        found = contacts and from_contacts(contacts[-1])
        lenses = [views[camera] for camera in found.cameras] if found else []
        is_narrow = lenses and all(own and own[-1].data < math.radians(20) for own in lenses)
        return is_narrow and found.heights == pytest.approx(0.3, rel=0.3)

    lab.wait_for(is_found)
    assert 'refused_messages' not in lab.status()
    assert not by_onvif or lab.wait_for(lambda: int(lab.status('onvif')['moves']))
