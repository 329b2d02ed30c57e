"""Cameras on robots: heads that are lent, robots that dock, and robots that are lost."""

import math
from dataclasses import replace

import numpy as np
import pytest

from foa_ros import Mount, Site
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.pose_doubts import PoseDoubt
from foa_ros.model.camera_states import Condition, Health, Learnt
from foa_ros.model.geometry import IDENTITY
from foa_ros.model.objectives import OBJECTIVES
from foa_ros.model.observations import TimedInput
from support.driving import LENS, Run, pixels_of
from support.masts import EPOCH, SITE, cued, described

ROVER = (60.0, 30.0, 1.0)  # at a right angle to both masts' view of the target
PLACES = {'a': (30.0, 0.0, 5.0), 'b': (42.0, 0.0, 5.0), 'rover': ROVER}
YARD = described(Site([Mount('a', PLACES['a']), Mount('b', PLACES['b']), Mount('rover')]))
ALL = 'pose', 'joints', 'frames'


class Yard(Run):
    """Two masts and a robot, with heads of 57°/s, and one target that a radar sees too."""

    def __init__(self, site=YARD, **parameters):
        super().__init__(site, tracker=True, **parameters)
        self.angles, self.goals, self.ticks = dict.fromkeys(PLACES, (0.0, 0.0)), {}, 0
        self.target, self.rng = np.array([30.0, 30.0, 1.0]), np.random.default_rng(0)

    def go(self, seconds, rover=ALL, a=ALL, finds=True):
        """`rover` and `a` are what those send. Returns the steps."""
        steps, loop = [], self.loop
        for _ in range(round(5 * seconds)):
            self.ticks += 1
            now = EPOCH + self.ticks / 5
            if 'pose' in rover:
                loop.add_pose(now, 'rover', ROVER, IDENTITY)
            for camera, sends in {'a': a, 'b': ALL, 'rover': rover}.items():
                pixels = pixels_of(PLACES[camera], self.angles[camera], self.target)
                pixels = pixels[: finds or camera != 'rover']
                if 'joints' in sends:
                    loop.add_joints(now, camera, *self.angles[camera])
                if 'frames' in sends:
                    loop.add_image(now, camera, self.rng.normal(pixels, 0.3), LENS)
            loop.add_detections(now, [self.target], ['t'], errors=0.5)
            steps.append(self.at(self.ticks / 5).step)
            self.goals |= {camera: (c.pan, c.tilt) for camera, c in self.step.commands.items()}
            for camera, goal in self.goals.items():
                self.angles[camera] += np.clip(np.subtract(goal, self.angles[camera]), -0.2, 0.2)
        return steps


def states(steps):
    return {step.cameras.get('rover') for step in steps}


def used(steps):
    return {c for step in steps for c in [*step.commands, *step.assignments['t'], *step.singles]}


@pytest.fixture
def yard():
    run = Yard()
    run.go(6)
    assert 'rover' in run.pairs['t']
    return run


def test_a_held_head_is_left_alone_and_unblamed_and_gets_a_fresh_command_on_release(yard):
    aimed = yard.goals['rover']
    yard.loop.hold('rover')
    yard.goals['rover'] = 0.3, 0.2
    steps = yard.go(12)
    assert (used(steps), states(steps)) == ({'a', 'b'}, {'held'})
    assert not any(step.warnings for step in steps)
    yard.loop.hold('rover', False)
    steps = yard.go(8)
    first = next(step.commands['rover'] for step in steps if 'rover' in step.commands)
    assert math.remainder(first.pan - aimed[0], math.tau) == pytest.approx(0, abs=0.01)
    assert first.seconds == pytest.approx((first.pan - 0.3) / math.radians(60))
    assert states(steps) == {'ok'}


def test_a_hold_counts_at_once_at_any_rate_and_even_a_short_one_renews_the_command():
    run = Run(Site(SITE.mounts[:2]), rate=0.01, target_timeout=9.0)
    assert run.at(0, cued([(20, 30, 0)], 0)).step.commands.keys() == {'a', 'b'}
    run.loop.hold('a')
    assert (run.at(0.1).pairs, list(run.step.singles)) == ({}, ['b'])
    run.loop.hold('a', False)
    assert list(run.at(0.2).step.commands) == ['a']
    run.loop.hold('a')
    run.loop.hold('a', False)
    assert list(run.at(0.3).step.commands) == ['a']


def test_the_frames_of_a_held_camera_count_and_its_faults_show(yard):
    yard.loop.hold('rover')
    yard.loop.hold('a')
    yard.goals['a'] = -1.0, 0.0
    steps = yard.go(4)
    assert all(step.fixes for step in steps[-5:])
    assert yard.step.tracks.errors[0] < 0.2
    assert yard.go(5, finds=False)[-1].cameras['rover'] == 'blind'
    assert yard.go(4, rover=['pose'])[-1].cameras['rover'] == 'silent'
    assert yard.says('rover')


def test_a_hold_outlasts_a_new_site_new_parameters_and_an_absence(yard):
    yard.loop.hold('rover')
    yard.loop.configure(replace(YARD, min_baseline=1.0), stickiness=0.1)
    steps = yard.go(1) + yard.go(32, rover=()) + yard.go(2)
    assert (used(steps), states(steps[-10:])) == ({'a', 'b'}, {'held'})


@pytest.mark.parametrize(
    ('arguments', 'words'),
    [(['nobody'], 'nobody'), ([3], 'camera'), (['a', 'no'], 'held must be'), (['eye'], 'no head')],
)
def test_a_hold_that_cannot_be_is_refused(arguments, words):
    run = Run(Site([*SITE.mounts, Mount('eye', (0, 0, 9), assignable=False)]))
    with pytest.raises(ValueError, match=words):
        run.loop.hold(*arguments)


@pytest.mark.parametrize('first', ['pose', 'joints'])
def test_a_robot_that_docks_is_a_warning_then_away_and_is_used_again_when_it_returns(yard, first):
    steps = yard.go(29, rover=())
    assert states(steps[11:]) == {'silent'}
    assert all('stale cameras: rover' in step.warnings for step in steps[11:])
    away = yard.go(9, rover=())[8:]
    assert (states(away), used(steps[11:] + away)) == ({None}, {'a', 'b'})
    assert not any(step.warnings for step in away)
    assert yard.loop.stale_cameras == ['rover']
    yard.angles['rover'] = yard.goals['rover'] = 0.0, 0.0
    back = yard.go(0.6, rover=[first]) + yard.go(8)
    assert states(back) <= {None, 'ok'}
    assert 'rover' in used(back[:5])
    assert not any(step.warnings for step in back)


def test_a_robot_that_returns_without_its_frames_is_silent(yard):
    yard.go(32, rover=())
    assert yard.go(4, rover=['pose', 'joints'])[-1].cameras['rover'] == 'silent'


@pytest.mark.parametrize(
    ('sends', 'words'),
    [
        ({'rover': ['frames']}, "'rover' has no pose"),
        ({'rover': ['joints']}, 'stale cameras: rover'),
        ({'a': ['joints']}, 'frames have stopped: a'),
        ({'a': []}, 'joint_states have stopped: a'),
    ],
)
def test_what_has_not_docked_stays_a_warning(yard, sends, words):
    assert all(words in ' '.join(step.warnings) for step in yard.go(36, **sends)[25:])


@pytest.fixture
def doubts(monkeypatch):
    """What the robots state."""
    stated = {}

    def pose_doubts(*_):
        return {c: PoseDoubt(np.diag(np.repeat(own, 3) ** 2), *own) for c, own in stated.items()}

    monkeypatch.setattr(Fleet, 'pose_doubts', pose_doubts)
    return stated


def placed(*mounts, **parameters):
    site = Site([Mount('a', (30, 0)), Mount('rover', (90, 0)), *mounts])
    return Run(site, target_timeout=9.0, **parameters).at(0, cued([(30, 60, 0)], 0, ['t']))


@pytest.mark.parametrize('objective', OBJECTIVES)
def test_a_lost_camera_gives_way_to_one_that_knows_its_place(doubts, objective):
    run = placed(Mount('b', (33, 0)), objective=objective)
    assert 'rover' in run.pairs['t']
    doubts['rover'] = 3.0, math.radians(20)
    assert set(run.at(0.1).pairs['t']) == {'a', 'b'}
    assert run.step.cameras['rover'] == 'lost'
    assert run.step.warnings[0] == 'lost cameras, whose robots do not know where they are: rover'
    doubts.clear()
    assert (run.at(0.2).step.cameras['rover'], 'rover' in run.pairs['t']) == ('ok', True)


def test_a_lost_camera_is_used_if_there_is_no_other_whatever_the_tracker_has_learnt(doubts):
    doubts['rover'] = 3.0, math.radians(20)
    run, learnt = placed(), Learnt((0.0,) * 9, (0.0,) * 9, 0.01)
    run.at(0.1, TimedInput(EPOCH + 0.1, Health({'rover': Condition('doubted', learnt=learnt)})))
    assert (set(run.pairs['t']), run.step.cameras['rover']) == ({'a', 'rover'}, 'lost')
    assert run.decision.scene.cameras.bearing_noise[1] == pytest.approx(math.hypot(0.001, 0.01))


def test_a_stated_doubt_is_noise_to_the_solver_and_only_a_notable_change_is_news(doubts):
    doubts['rover'] = 0.6, 0.04
    run = placed(Mount('b', (40, 0)))
    assert (set(run.pairs['t']), run.step.warnings) == ({'a', 'b'}, [])
    assert run.decision.scene.cameras.bearing_noise == pytest.approx([0.001, 0.05, 0.001], 1e-3)
    run.at(0.4).at(0.5)
    doubts['rover'] = 0.62, 0.041
    assert run.at(0.6).step.decision is None
    doubts['rover'] = 0.0, 0.0001
    assert 'rover' in run.at(0.7).pairs['t']
