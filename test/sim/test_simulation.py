import numpy as np
import pytest

from foa_ros.files.scene_file import load_site
from foa_ros.sim.layouts import LAYOUTS, make_scene
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation


@pytest.mark.parametrize('scene', LAYOUTS)
def test_a_scene_is_seeded_starts_as_generated_and_its_targets_come_and_go(scene):
    first, second = (Simulation(SimSettings(scene=scene, seed=3, lifetime=5)) for _ in range(2))
    start = first.step(0.0)
    assert start.positions == pytest.approx(make_scene(scene, 8, seed=3).target_points)
    second.step(0.0)
    for _ in range(50):
        one, other = first.step(0.2), second.step(0.2)
    assert np.array_equal(one.positions, other.positions)
    assert set(one.numbers) - set(start.numbers)
    assert np.allclose(one.poses.positions, start.poses.positions) != (scene == 'patrol')


def test_a_camera_measures_only_once_it_has_turned_and_not_when_it_has_failed():
    settings = {'targets': 1, 'speed': 0, 'lifetime': 0, 'turn_rate': 0.05, 'field_of_view': 0.02}
    simulation = Simulation(SimSettings(**settings))
    simulation.obey({'camera_0': 'target_0'})
    assert not simulation.step(1.0).bearings
    assert [(b.camera, b.target) for b in simulation.step(60.0).bearings] == [
        ('camera_0', 'target_0')
    ]
    simulation.settings = SimSettings(**settings, failed_cameras=['camera_0'])
    moment = simulation.step(1.0)
    assert not moment.bearings
    assert np.isnan(moment.poses.positions).any(axis=1).tolist() == [True, False]


def test_the_ring_s_site_file_has_the_ring_s_walls(request):
    site = load_site(request.config.rootpath / 'config' / 'ring_site.yaml')
    assert np.array_equal(site.walls, make_scene('ring', 1).walls)
