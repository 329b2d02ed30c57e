"""The assigner with heads that take time, against simulated heads or plain geometry."""

import math
from dataclasses import replace

import numpy as np
import pytest

from foa_ros import Mount, Site
from support.driving import Run, angles_to
from support.masts import EPOCH, SITE, cued, described

DEGREE = math.radians(1)


def run(site, points, seconds, joints=None, **parameters):
    """Yields the time and the run after each frame."""
    now = Run(site, **parameters)
    for time in np.arange(round(seconds * 10)) / 10:
        rows = np.reshape(points(time), (-1, 3))
        for camera, angles in joints(time, now).items() if joints else ():
            now.loop.add_joints(EPOCH + time, camera, *angles)
        yield time, now.at(time, cued(rows, time, [f't{k}' for k in range(len(rows))]))


def watching(poses, commands, point):
    """Move the heads for a frame at their full speed. Returns those that have the point in view."""
    for camera, command in commands.items():
        pose = poses.get(camera, np.zeros(2))
        poses[camera] = pose + np.clip((command.pan, command.tilt) - pose, -6 * DEGREE, 6 * DEGREE)
    return {c for c, pose in poses.items() if math.dist(pose, angles_to(c, point)) < 4 * DEGREE}


@pytest.mark.parametrize(
    ('site', 'algorithm', 'has_penalties'),
    [
        (SITE, 'auto', False),
        (described(), 'interleave', False),
        (described(), 'ptas', False),
        (described(), 'auto', True),
    ],
)
def test_only_described_heads_change_the_objective_and_not_the_paper_s(
    site, algorithm, has_penalties
):
    for _, now in run(site, lambda _: [20, 30, 0], 0.3, algorithm=algorithm):
        assert (now.decision.scene.penalties is not None) == has_penalties


def test_heads_that_see_a_new_target_are_preferred_to_slightly_better_ones_that_look_away():
    def joints(*_):
        pans = {'a': -120, 'b': -60, 'c': -122, 'd': -58}
        return {c: (pan * DEGREE, -5 * DEGREE) for c, pan in pans.items()}

    for site, pair in ((SITE, 'ab'), (described(), 'cd')):
        ((_, now),) = run(site, lambda _: [30, 42, 0], 0.1, joints)
        assert set(now.pairs['t0']) == set(pair)


def test_a_head_is_aimed_ahead_by_its_latency():
    *_, (time, now) = run(described(latency=0.5), lambda t: [10 * t, 30, 5], 2)
    for camera in now.pairs['t0']:
        pan, _ = angles_to(camera, [10 * (time + 0.5), 30, 5])
        assert now.commands[camera].pan == pytest.approx(pan, abs=0.003)


@pytest.mark.parametrize('trouble', ['wall', 'range', 'stop'])
def test_a_target_is_handed_over_before_its_camera_loses_it(trouble):
    site = described()
    first = site.mounts[0]
    changes = {'range': {'max_range': 38.0}, 'stop': {'pan_limits': (45 * DEGREE, 405 * DEGREE)}}
    site = replace(site, mounts=(replace(first, **changes.get(trouble, {})), *site.mounts[1:]))
    if trouble == 'wall':
        site = replace(site, walls=np.array([[[10.0, 10.0], [25.0, 10.0]]]))

    def walk(time):
        return [27 + 3 * (time - 8), 27, 0]  # the first camera's trouble starts at 8 s

    held_by_first, poses, delayed = False, {}, [{}, {}]
    for time, now in run(site, walk, 11):
        delayed.append(dict(now.commands))
        seeing = watching(poses, delayed.pop(0), walk(time)) - ({'a'} if time > 7.8 else set())
        held_by_first |= 'a' in seeing
        assert time < 3 or len(seeing) >= 2, time
    assert held_by_first
    assert now.switches <= 2


@pytest.mark.parametrize('site', [SITE, described()], ids=['plain', 'described'])
@pytest.mark.parametrize('trouble', ['wall', 'range'])
def test_noise_at_a_boundary_causes_no_string_of_handovers(site, trouble):
    rng = np.random.default_rng(0)
    if trouble == 'wall':
        site = replace(site, walls=np.array([[[10.0, 10.0], [25.0, 10.0]]]))
    else:
        first = replace(site.mounts[0], max_range=math.hypot(25, 25, 5))
        site = replace(site, mounts=(first, *site.mounts[1:]))
    *_, (_, now) = run(site, lambda _: [25 + rng.normal(0, 0.3), 25, 0], 20)
    assert now.switches <= 3


@pytest.mark.parametrize('is_described', [False, True])
@pytest.mark.parametrize('distance', [2.0, 20.0])
def test_a_target_that_sways_behind_a_head_s_stops_causes_at_most_one_full_turn(
    is_described, distance
):
    mounts = [replace(m, pan_limits=(-math.pi, math.pi)) for m in SITE.mounts]
    site, pans = Site((*mounts, Mount('e', (-distance, 30.0, 5.0)))), []
    site = described(site) if is_described else site
    for _, now in run(site, lambda t: [-distance, 0.3 * (-1) ** round(10 * t), 5], 6):
        pans.append(now.pans[-1].get('a', math.nan))
    assert (np.abs(np.diff(pans)) > math.pi).sum() <= 1


def test_a_stuck_head_is_named_its_target_is_covered_and_it_is_used_again_once_it_moves():
    def joints(time, now):
        follows = {camera: (order.pan, order.tilt) for camera, order in now.commands.items()}
        return follows | ({'a': (0.0, 0.0)} if time < 6 else {}) if time % 1 == 0 else {}

    for time, now in run(described(), lambda _: [25, 25, 0], 7, joints):
        pair = now.pairs['t0']
        if time == 5:
            assert 'a' not in pair
            assert now.step.warnings == ['heads that do not follow their commands: a']
    assert 'a' in now.decision.result.camera_ids


def test_idle_heads_sweep_their_range_only_with_look_around():
    site = described(pan_limits=(-40 * DEGREE, 60 * DEGREE), tilt_limits=(-10 * DEGREE, 0.0))
    sent = [now.commands['a'] for _, now in run(site, lambda _: [], 14, look_around=True)]
    commands = [(command.pan, command.tilt) for command in sent]
    assert np.degrees(np.min(commands, axis=0)) == pytest.approx([-40, -7.5], abs=1)
    assert np.degrees(np.max(commands, axis=0)[0]) == pytest.approx(60, abs=1)
    *_, (_, now) = run(site, lambda _: [], 1)
    assert not now.commands


def test_an_uncertain_target_gets_cameras_that_are_far_enough_to_have_it_in_view():
    site = described(Site((*SITE.mounts, Mount('e', (40.0, 35.0, 5.0)))), max_speed=(1e3, 1e3))
    for error, has_nearest in ((0.1, True), (2.0, False)):
        now = Run(site).feed(cued([25, 40, 5], 0, ['t'], errors=np.array([error])))
        assert ('e' in now.pairs['t']) == has_nearest
