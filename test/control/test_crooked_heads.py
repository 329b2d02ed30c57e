"""The whole loop with mounts that are off, in simulated time."""

import math

import numpy as np
import pytest

from foa_ros import Loop, Mount, Site
from scripts.rig import rig_trial

DEGREE = math.radians(1)
PIXELS = {'output': 'pixels', 'joint_rate': 50}


def after(trial, seconds):
    *_, (_, (_, step)) = trial.run(seconds)
    return step


def scored(trial, seconds):
    trial.scorecard.count_anew()
    return trial.figures(seconds)


@pytest.mark.parametrize('doubt', [DEGREE, 0.0])
@pytest.mark.parametrize('rig', [PIXELS | {'targets': 3, 'cameras': 8}, {'scene': 'airfield'}])
def test_the_loop_finds_its_mounts_and_idle_heads_learn_too(rig, doubt):
    trial = rig_trial(mount_error=DEGREE, mount_doubt=doubt, **rig)
    assert trial.figures(45)['false_share'] < (0.02 if doubt else 0.1)
    figures = scored(trial, 8)
    assert figures['located'] > 0.95
    assert 0.6 < figures['rms_error'] / figures['predicted_rms_error'] < 1.5
    cameras = next(
        steps[0].decision for _, steps in trial.run(1) if steps[0].decision
    ).scene.cameras
    assert cameras.bearing_noise.max() < DEGREE / 4


def test_clutter_does_not_keep_crooked_cameras_from_learning():
    trial = rig_trial(
        mount_error=DEGREE, mount_doubt=DEGREE, clutter=1, targets=3, cameras=8, seed=1, **PIXELS
    )
    assert trial.figures(25)['false_share'] < 0.03
    assert scored(trial, 5)['located'] > 0.9


def test_a_head_that_is_knocked_out_of_its_view_finds_its_target_and_is_aimed_rightly():
    trial = rig_trial(
        targets=1, cameras=4, speed=3, field_of_view=0.1396, knock=math.radians(4.3), **PIXELS
    )
    ((camera, _),) = after(trial, 5).assignments.values()
    trial.change(knocked_cameras=[camera])
    states = [steps[1].cameras[camera] for _, steps in trial.run(45)]
    assert states.index('blind') < states.index('calibrating')
    assert (states[-1], trial.named.keys()) == ('ok', {camera})
    assert trial.scorecard.figures()['located'] > 0.9


def test_the_assigner_prefers_cameras_that_are_sure_of_their_mounts():
    places = {'a': (0, -30), 'b': (30, 0), 'c': (0, 60), 'd': (-60, 0)}
    for doubted, expected in (('', {'a', 'b'}), ('ab', {'c', 'd'})):
        loop = Loop(
            Site([Mount(c, at, mount_error=DEGREE * (c in doubted)) for c, at in places.items()])
        )
        for time in 1 + np.arange(5) / 10:
            loop.add_detections(time, [(0, 0)], ['t'])
            step = loop.step(time)
        assert set(step.assignments['t']) == expected
        assert {c for c in places if step.cameras[c] != 'ok'} == set(doubted)
