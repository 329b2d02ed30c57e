"""Too little input, wrong frames, silent robots, stuck heads and solves that fail."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from foa_ros import Site, load_site
from foa_ros.control import Assigner, AssignerSettings
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.faults import Faults
from foa_ros.model.geometry import in_3d
from foa_ros.model.observations import JointPositions, TimedInput
from support import hall
from support.driving import Run, angles_to, posed
from support.masts import EPOCH, SITE, cued

CAMERAS = [[10.0 * i, 0.0] for i in range(10)]
TARGETS = in_3d(np.array([[10.0, 30], [30, 40], [50, 35], [70, 50], [90, 30]]))


@pytest.mark.parametrize('cameras', [[], [[0, 0]], [[0, 0, 4], [0, 0, 4.3]], [[0, 30], [20, 30]]])
def test_without_a_usable_pair_targets_are_untracked_and_in_the_end_lost(cameras):
    run = Run(Site()).at(0, posed(cameras, 0), cued(TARGETS[:1], 0))
    assert (run.reasons, len(run.commands)) == ({'target_0': 'no allowed pair'}, bool(cameras))
    assert run.step.singles == dict.fromkeys(run.commands, 'target_0')
    assert run.step.warnings == ['untracked targets: 1']
    assert run.at(0.5, cued([], 0.5)).at(1.1).places == {}


def test_frames_follow_the_stated_rules():
    def in_frame(frame, count):
        item = cued(TARGETS[:count], 0)
        return item._replace(content=replace(item.content, frame=frame))

    run = Run()
    for frame in ('elsewhere', 'camera_optical_frame'):
        with pytest.raises(ValueError, match=repr(frame)):
            run.feed(in_frame(frame, 2))
    assert (len(run.feed(in_frame('/map', 1)).pairs), run.step.warnings) == (1, [])
    assert len(run.feed(in_frame('', 2)).pairs) == 2
    assert run.says('empty frame_id')


def test_lost_targets_and_cameras_are_released_while_solves_fail():
    cameras, names = np.array([*CAMERAS, [50, -20], [20, -9]]), [*'pqrst']
    run = Run(Site()).at(0, posed(cameras, 0), cued(TARGETS, 0, names))
    pairs = dict(run.pairs)
    run.loop.configure(objective='sum_of_aspect_ratios')

    def frames(times):
        for time in times:
            run.at(time, posed(cameras, time), cued(TARGETS[:4], time, names[:4]), may_fail=True)
            assert run.says('needs all cameras on one line')

    frames([0.5, 1.0, 1.5])
    assert {**run.pairs, 't': pairs['t']} == pairs != run.pairs
    cameras[min(int(camera.split('_')[1]) for camera in pairs['p'])] = math.nan
    frames(np.arange(4, 9) / 2)
    assert (run.reasons, len(run.pairs)) == ({'p': 'the solve failed'}, 3)


def test_a_poor_angle_under_an_angle_objective_is_reported_with_a_better_objective():
    run = Run(Site(), algorithm='exact').at(0, posed(CAMERAS[:2], 0), cued([5, 200, 0], 0))
    assert run.says('2.9 degrees')
    assert run.says('sum_of_errors')


def test_a_silent_robot_is_replaced_after_its_timeout_and_used_again():
    run, watchers = Run(Site(), camera_ids=['near', 'right', 'far']), []
    for time in np.arange(12) / 2:
        for camera, x in (('near', 0), ('right', 10), ('far', -40)):
            if camera != 'near' or not 1 < time < 5:
                run.loop.add_pose(EPOCH + time, camera, (x, 0), (0, 0, 0, 1))
        watchers.append(min(run.at(time, cued([5, 5, 0], time, ['t'])).pairs['t']))
        assert run.says('stale cameras: near') == (watchers[-1] == 'far')
    assert watchers == ['near'] * 7 + ['far'] * 3 + ['near'] * 2


def test_an_endless_head_carries_on_from_its_joints_and_a_stuck_one_is_replaced():
    run, laps = Run(), 6 * math.pi
    for time in np.arange(25) / 10:
        run.loop.add_joints(EPOCH + time, 'a', laps + 0.1, 0.0)
        run.at(time, cued([20, 20, 5], time, ['t']))
    assert run.pans[0]['a'] == pytest.approx(laps + math.pi / 4)
    assert run.says('do not follow their commands: a')
    assert 'a' not in run.pairs['t']


def test_no_head_is_blamed_while_a_second_assigner_commands_it():
    assigner = Assigner(Fleet(settings := AssignerSettings(), SITE, Faults()), settings)
    for time in np.arange(20) / 2:
        assigner.see(cued([20, 20, 5], time))
        assigner.see(TimedInput(EPOCH + time, JointPositions((), (-2.0, 0.0)), 'a'))
        assert bool(assigner.step(EPOCH + time, has_rival=time < 6).warnings) == (time > 8)


def test_a_late_detector_s_wild_frames_change_no_pair_and_heads_still_aim_ahead():
    run, walker, answers = Run(merge_distance=0.5), np.array([45.0, 70.0, 0.0]), []
    for frame in range(20):
        time, twin = frame / 10 - 0.3, walker + [0.2, 0, 0]
        car = [15 * time, 40, 5]
        rows = {12: [[0, 0, 0], walker, twin], 15: [car, walker, twin, [1, 88, 0]]}
        found = rows.get(frame, [car, walker, twin])
        answers.append(run.feed(cued(found, time, [*'1234'][: len(found)], delay=0.3)).pairs)
    assert set(answers[-1]) == {'1', '2'}
    assert all(answer == answers[11] for answer in answers[11:17])
    for camera in run.pairs['1']:
        wanted = angles_to(camera, [15 * 1.9, 40, 5])[0]
        assert run.commands[camera].pan == pytest.approx(wanted, abs=0.005)


def test_a_fast_car_and_a_slow_detector_s_target_are_both_kept():
    fast = [cued([6.0 * frame, 30, 0], frame / 5) for frame in range(10)]
    slow = [cued([20, 80, 0], frame / 5 + 0.01) for frame in (1, 4, 7)]
    assert Run().feed(*fast, *slow).names == [('target_0',)] * 2 + [('target_0', 'target_1')] * 11


def test_a_target_is_followed_round_the_shelves_of_the_site_s_map(tmp_path):
    run, used = Run(load_site(hall.write_site(tmp_path))), set()
    run.at(0, posed(hall.HALL_CAMERAS, 0, latched=True))
    route = [(5, 6), (5, 9), (5.5, 11), (8, 11), (8, 7), (12, 5), (12, 1), (15, 1), (15, 6)]
    steps = [np.linspace(a, b, round(2.5 * math.dist(a, b)), False) for a, b in pairwise(route)]
    for frame, target in enumerate(np.vstack(steps) + 0.01):
        (pair,) = run.feed(cued([*target, 0], frame / 10, ['t'])).pairs.values()
        places = [hall.HALL_CAMERAS[int(camera.split('_')[1])] for camera in pair]
        assert all(hall.is_clear(place, target) for place in places), target
        used.update(pair)
    assert len(used) == len(hall.HALL_CAMERAS)
