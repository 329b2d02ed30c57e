"""The whole loop against faults of the simulator: who is named, and who takes over."""

from dataclasses import replace

import numpy as np
import pytest

from foa_ros import Loop, Mount, Site, Walls
from foa_ros.model.camera_states import Condition, Health
from foa_ros.model.observations import TimedInput
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from foa_ros.sim.trial import Trial
from scripts.rig import rig_trial
from support.driving import Run, angles_to
from support.masts import EPOCH, PLACES, SITE, cued, described, sighted

WORLD = {'joint_rate': 50, 'stagger': True, 'detection_probability': 0.9, 'bearing_delay': 0.1}
CUE = {'cue_noise': 1.0, 'cue_rate': 2, 'latched_joints': True}


class Walker:
    def __init__(self, speed):
        self.speed, self.time = speed, 0.0

    def advance(self, seconds):
        self.time += seconds
        turn = self.time * self.speed / 15
        return [0], np.array([[30 + 15 * np.cos(turn), 45 + 15 * np.sin(turn), 1.0]])


def yard(cameras=4, speed=1.0, output='pixels', truth=None, loop=None, **world):
    """A trial that has settled, and its pair. `truth` is the site as the simulator has it."""
    site = described(Site(SITE.mounts[:cameras]))
    settings = SimSettings(output=output, **WORLD | CUE | world)
    trial = Trial(Simulation(settings, truth or site, Walker(speed)), Loop(site, **loop or {}))
    return trial, after(trial, 4).assignments['target_0']


def after(trial, seconds):
    *_, (_, (_, step)) = trial.run(seconds)
    return step


@pytest.mark.parametrize(
    ('fault', 'output', 'state'),
    [
        ('silent_cameras', 'pixels', 'silent'),
        ('blind_cameras', 'pixels', 'blind'),
        ('blind_cameras', 'labelled', 'silent'),
        ('frozen_cameras', 'pixels', 'frozen'),
        ('frozen_cameras', 'unlabelled', 'frozen'),
        ('frozen_cameras', 'labelled', 'frozen'),
        ('stopped_joints', 'pixels', 'silent'),
    ],
)
def test_a_faulty_camera_is_named_and_covered_and_is_tried_until_it_is_well(fault, output, state):
    trial, (faulty, _) = yard(output=output, detection_probability=1.0)
    trial.change(**{fault: [faulty]})
    step = after(trial, 25)
    assert trial.named == {faulty: state}
    assert [warning for warning in step.warnings if state in warning and faulty in warning]
    assert faulty not in step.assignments['target_0']
    figures = trial.scorecard.figures()
    assert figures['located'] > 0.88
    assert figures['false_share'] < 0.05
    trial.change(**{fault: []})
    assert set(after(trial, 9).cameras.values()) == {'ok'}


@pytest.mark.parametrize('algorithm', ['interleave', 'nearest'])
def test_an_algorithm_without_penalties_covers_too(algorithm):
    trial, (faulty, _) = yard(loop={'algorithm': algorithm})
    trial.change(blind_cameras=[faulty])
    assert faulty not in after(trial, 4).assignments['target_0']


@pytest.mark.parametrize('algorithm', ['auto', 'nearest'])
def test_a_camera_that_nobody_can_replace_stays_and_searches_round_its_target(algorithm):
    trial, pair = yard(2, loop={'algorithm': algorithm})
    trial.change(blind_cameras=['a'])
    asides = []
    for moment, steps in trial.run(12):
        assert set(steps[0].assignments['target_0']) == set(pair)
        wanted = angles_to('a', moment.positions[0])
        asides.append(np.degrees(np.abs(trial.simulation.heads.angles[0] - wanted)).max())
    assert trial.named == {'a': 'blind'}
    assert np.median(asides) < 3 < 4 < max(asides) < 12


def test_a_crooked_head_finds_its_target_by_searching_and_so_is_not_blind():
    turned = (0, 0, np.sin(np.radians(3)), np.cos(np.radians(3)))
    mounts = [replace(m, orientation=turned) if m.id == 'c' else m for m in described().mounts]
    trial, _ = yard(truth=Site(mounts))
    states = [steps[0].cameras['c'] for _, steps in trial.run(30)]
    assert states.index('blind') < states.index('disagreeing')
    assert trial.named == {'c': 'disagreeing'}
    assert trial.scorecard.figures()['located'] > 0.9


def test_a_camera_that_has_never_reported_is_not_judged():
    trial, pair = yard(silent_cameras=[*'abcd'])
    step = after(trial, 6)
    assert (trial.named, set(step.assignments['target_0'])) == ({}, set(pair))


def test_where_one_target_is_hidden_from_a_camera_another_takes_it_and_nobody_is_named():
    """The site does not know the wall, and the camera has another target in view."""
    points = np.array([[20.0, 30, 1], [24, 30, 1]])

    class Two:
        def advance(self, _):
            return [0, 1], points

    more = [Mount(f'{k}', (30.0 + k, -30.0 + 150 * (k > 0), 5.0)) for k in (-9, 9)]
    site = described(Site([*SITE.mounts, *more]), field_of_view=0.5)
    settings = SimSettings(output='pixels', **WORLD | CUE | {'cue_noise': 0.2})
    trial = Trial(Simulation(settings, site, Two()), Loop(site))
    camera = after(trial, 4).assignments['target_0'][0]
    way = np.subtract(next(m.position for m in site.mounts if m.id == camera), points[0])[:2]
    way /= np.linalg.norm(way)
    screen = [points[0, :2] + way + side * way[::-1] * [1, -1] for side in (-0.3, 0.3)]
    trial.simulation.site = replace(site, obstacles=(Walls([screen]),))
    pairs = [steps[0].assignments['target_0'] for _, steps in trial.run(20)]
    assert not any(camera in pair for pair in pairs[20:])
    assert trial.named == {}
    assert trial.scorecard.figures()['located'] > 0.9


@pytest.mark.parametrize('output', ['pixels', 'labelled'])
def test_cameras_whose_streams_are_swapped_are_named_and_covered(output):
    trial = rig_trial(output=output, joint_rate=50, targets=3)
    pair = after(trial, 5).assignments['target_0']
    trial.change(swapped_cameras=pair)
    step = after(trial, 20)
    assert set(pair) <= trial.named.keys()
    assert not set(pair) & {camera for pair in step.assignments.values() for camera in pair}
    assert trial.scorecard.figures()['false_share'] < 0.05


@pytest.mark.parametrize('noise', [1e-3, 1e-9])
def test_bearings_that_a_head_holds_still_in_its_view_are_not_frozen(noise):
    trial, _ = yard(output='labelled', bearing_noise=noise, cue_noise=0.0)
    assert trial.figures(20)['located'] > 0.95
    assert trial.named == {}


def test_the_swapped_pair_of_a_lone_target_is_found_by_its_jerks():
    trial, pair = yard(seed=4)
    trial.change(swapped_cameras=pair)
    assert 'do not turn with their joint_states' in ' '.join(after(trial, 6).warnings)
    step = after(trial, 9)
    assert trial.named == dict.fromkeys(pair, 'disagreeing')
    assert not set(pair) & set(step.assignments['target_0'])


def test_a_head_that_swerves_with_a_fast_target_is_not_named():
    trial, _ = yard(speed=7, bearing_noise=1e-4)
    assert trial.figures(20)['located'] > 0.9
    assert trial.named == {}


def test_heads_that_report_their_goals_give_no_false_fixes():
    trial, _ = yard(speed=2, goals_as_joints=[*'abcd'])
    ids = {name for _, steps in trial.run(15) for name in steps[0].tracks.ids}
    figures = trial.scorecard.figures()
    assert (len(ids), trial.named) == (1, {})
    assert figures['false_share'] < 0.05
    assert figures['located'] > 0.9


def test_a_target_that_fixed_cameras_locate_leaves_the_only_pair_to_one_in_doubt():
    fixed = [Mount(name, PLACES[name], assignable=False) for name in 'cd']
    run, near, far = Run(Site([*SITE.mounts[:2], *fixed]), True), (30, 30, 1), (30, -60, 1)
    for time in np.arange(30) / 10:
        inputs = [sighted(camera, near, time, 'near') for camera in 'cd']
        if time >= 1:
            inputs.append(cued([far], time, ['far'], errors=np.array([9.0])))
        assert list(run.at(time, *inputs).pairs) == ['near'] or time >= 1
    assert list(run.pairs) == ['far']
    assert run.step.tracks.priorities.tolist() == [1, 1]


def test_what_a_tracker_said_of_a_camera_ends_with_it():
    run = Run().at(0.0, cued([(20, 30, 0)], 0.0, ['t']))
    first = run.pairs['t'][0]
    run.at(0.1, TimedInput(EPOCH + 0.1, Health({first: Condition('finds_nothing')})))
    assert (run.step.cameras[first], first in run.pairs['t']) == ('blind', False)
    assert set(run.at(4.0).step.cameras.values()) == {'ok'}


def test_the_airfield_with_three_blind_cameras_names_those_and_locates_its_drones():
    blind = ['camera_0', 'camera_1', 'camera_5']
    trial = rig_trial(scene='airfield', seed=1, blind_cameras=blind)
    assert trial.figures(30)['located'] > 0.95
    assert trial.named == dict.fromkeys(blind, 'blind')
