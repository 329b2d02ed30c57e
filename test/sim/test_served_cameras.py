"""A site's ONVIF cameras inside the simulator."""

from contextlib import ExitStack, closing
from dataclasses import replace
from math import degrees

import numpy as np
import pytest

pytest.importorskip('defusedxml')

from foa_ros import load_site
from foa_ros.drivers.onvif.camera import Camera
from foa_ros.drivers.onvif.errors import CameraError, UnreachableError
from foa_ros.model.onvif import Onvif
from foa_ros.sim.onvif.served import ServedCameras
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from scripts.rig import PARAMETERS, rig_settings
from support.onvif_site import VARIABLE, airfield_on_free_ports


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, 'secret')
    return load_site(airfield_on_free_ports(tmp_path))


class Airfield:
    def __init__(self, site, stack):
        self.simulation = Simulation(rig_settings(SimSettings, scene='airfield'), site)
        self.now = 0.0
        self.served = stack.enter_context(closing(ServedCameras(self.simulation, lambda: self.now)))
        client = stack.enter_context(closing(Camera(replace(site.mounts[0].onvif, timeout=30))))
        self.ptz = client.ptz(client.profile())


@pytest.fixture
def airfield(site):
    with ExitStack() as stack:
        yield Airfield(site, stack)


def test_the_site_has_the_heads_of_the_airfield_with_zoom(site):
    plain = load_site(PARAMETERS.with_name('airfield_zoom_site.yaml')).mounts
    assert tuple(replace(mount, onvif=None) for mount in site.mounts) == plain


def test_what_a_camera_reports_ahead_of_the_steps_is_what_they_then_find(airfield):
    airfield.now, asked, found, focals = 0.033, {}, {}, []
    airfield.ptz.move(0.25, 0.2, 0.4)
    for step in range(30):
        for tick in range(5 * step + 2, 5 * step + 7):  # of the joint states, at 50 Hz
            airfield.now = tick / 50
            status = airfield.ptz.status()
            asked[tick] = -180 * status.pan, 90 * status.tilt
        for due, topic, content, camera in airfield.simulation.step(0.1).reports:
            if (topic, camera) == ('joint_states', 'camera_0') and due > 0.03:
                found[round(due * 50)] = np.degrees(content.positions)
            if (topic, camera) == ('camera_info', 'camera_0'):
                focals.append(content.matrix[0])
    assert max(np.abs(found[tick] - asked[tick]).max() for tick in found) < 1e-4
    assert (found[11][0], found[12][0]) == pytest.approx((0, -150 * 0.007**2))
    assert found[150] == pytest.approx([-45, 18])
    assert degrees(2 * np.arctan(640 / focals[-1])) == pytest.approx(11.4)


def test_the_simulator_s_faults_reach_the_cameras(airfield):
    def follow(**faults):
        airfield.served.follow(replace(airfield.simulation.settings, **faults))

    airfield.ptz.move(0.5, 0, 0)
    follow(goals_as_joints=['camera_0'])
    assert airfield.ptz.status().pan == pytest.approx(0.5)
    follow(stopped_joints=['camera_0'])
    with pytest.raises(CameraError, match='no position'):
        airfield.ptz.status()
    follow(silent_cameras=['camera_0'])
    with pytest.raises(UnreachableError):
        airfield.ptz.status()
    follow()
    airfield.now = 10.0
    assert airfield.ptz.status().pan == 0


@pytest.mark.parametrize('url', ['http://192.0.2.7', 'http://gate.invalid', 'https://127.0.0.1'])
def test_a_real_camera_s_entry_is_a_plain_head_and_opens_no_socket(site, url, monkeypatch):
    for name in 'socket', 'getaddrinfo':
        monkeypatch.setattr(f'socket.{name}', lambda *_: pytest.fail('it used the network'))
    mount = replace(site.mounts[0], onvif=Onvif(url, 'admin', 'NOT_SET'))
    simulation = Simulation(SimSettings(), replace(site, mounts=[mount]))
    served = ServedCameras(simulation, float)
    assert not served.cameras
    assert not simulation.heads.driven
    assert 'camera_0' in served.warning


def test_a_taken_port_or_a_missing_password_is_named(site, monkeypatch):
    first, second = site.mounts[:2]
    twins = replace(site, mounts=[first, replace(second, onvif=first.onvif)])
    with pytest.raises(ValueError, match="'camera_1': cannot listen on port"):
        ServedCameras(Simulation(SimSettings(), twins), float)
    monkeypatch.delenv(VARIABLE)
    with pytest.raises(ValueError, match=f'{VARIABLE} is not set'):
        ServedCameras(Simulation(SimSettings(), site), float)
