"""The whole loop against the simulator, in simulated time, near the figures of the benchmarks."""

from dataclasses import replace

import pytest

from foa_ros import Loop, Site, load_site
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from foa_ros.sim.trial import Trial
from scripts.rig import rig_trial

PIXELS = {'output': 'pixels', 'joint_rate': 50, 'false_detections': 0.1}


@pytest.mark.parametrize(
    ('world', 'located', 'median_error'),
    [
        ({'scene': 'frontier', 'speed': 1.5}, 0.98, 0.13),
        ({'scene': 'yard', 'speed': 10}, 0.99, 0.10),
        ({'scene': 'sky', 'speed': 18, **PIXELS}, 0.96, 0.19),
    ],
    ids=['frontier', 'yard', 'sky from pixels'],
)
def test_the_rig_holds_and_locates_its_targets_with_a_true_error(world, located, median_error):
    figures = (trial := rig_trial(**world)).figures(10.0)
    assert trial.named == {}
    assert figures['held'] > 0.99
    assert figures['located'] > located
    assert figures['median_error'] < median_error
    assert 0.75 < figures['rms_error'] / figures['predicted_rms_error'] < 1.15


def test_pixels_alone_without_a_cue_or_labels_lead_to_tracked_targets():
    world = {'cameras': 6, 'targets': 2, 'speed': 1.5, 'field_of_view': 0.35, 'cue': False}
    trial = rig_trial(Site(), **world, **PIXELS | {'joint_rate': 20}, look_around=True)
    figures = trial.figures(12.0)
    assert figures['located'] > 0.95
    assert figures['median_error'] < 0.07


def test_cameras_that_look_around_find_targets_among_walls_and_a_failed_one_is_replaced(request):
    world = SimSettings(
        scene='ring', targets=3, cameras=12, look_around=True, lifetime=0, cue=False
    )
    site = load_site(request.config.rootpath / 'config' / 'ring_site.yaml')
    trial = Trial(Simulation(world), Loop(site, camera_timeout=0.7))
    *_, (_, (_, step)) = trial.run(6.0)
    assert len(step.assignments) == 3
    failing = step.assignments['target_0'][0]
    trial.simulation.settings = replace(world, failed_cameras=[failing])
    *_, (_, (_, step)) = trial.run(3.0)
    assert f'stale cameras: {failing}' in step.warnings
    assert failing not in step.assignments['target_0']
    figures = trial.scorecard.figures()
    assert figures['located'] > 0.95
    assert figures['median_error'] < 0.03
