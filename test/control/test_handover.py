"""The assigner with heads that take time, against simulated heads or plain geometry."""

import math
from dataclasses import replace

import numpy as np
import pytest

from foa_ros import Site
from foa_ros.control import health
from foa_ros.control.assigner import Assigner
from foa_ros.model.faults import Faults
from foa_ros.model.observations import JointPositions, TimedInput
from foa_ros.model.site import Mount
from foa_ros.tracking.settings import AssignerSettings
from support.masts import EPOCH, SITE, cued

DEGREE = math.radians(1)
HEAD = {'max_speed': (60 * DEGREE,) * 2, 'latency': 0.15, 'field_of_view': 8 * DEGREE}


def described(site=SITE, **changes):
    return replace(site, mounts=tuple(replace(m, **HEAD | changes) for m in site.mounts))


def run(site, points, seconds, joints=None, **settings):
    """Yields the time and the assigner after each frame."""
    assigner = Assigner(AssignerSettings(**settings), site, Faults(), timed=False)
    for time in np.arange(round(seconds * 10)) / 10:
        rows = np.reshape(points(time), (-1, 3))
        assigner.see(cued(rows, time, [f't{k}' for k in range(len(rows))]))
        for camera, angles in joints(time, assigner).items() if joints else ():
            assigner.see(TimedInput(EPOCH + time, JointPositions(['pan', 'tilt'], angles), camera))
        assigner.has_news(EPOCH + time)
        assigner.decide()
        assigner.steer(EPOCH + time)
        yield time, assigner


def watching(assigner, point):
    """The cameras whose heads have the point in view."""
    seeing = set()
    for camera, head in assigner.steering.heads.items():
        (pan, tilt), way = head.pose, np.subtract(point, head.mount.position)
        axis = [math.cos(tilt) * math.cos(pan), math.cos(tilt) * math.sin(pan), math.sin(tilt)]
        if way @ axis >= math.cos(4 * DEGREE) * np.linalg.norm(way):
            seeing.add(camera)
    return seeing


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
    for _, assigner in run(site, lambda _: [20, 30, 0], 0.3, algorithm=algorithm):
        assert (assigner.decision.scene.penalties is not None) == has_penalties


def test_heads_that_see_a_new_target_are_preferred_to_slightly_better_ones_that_look_away():
    def joints(*_):
        pans = {'a': -120, 'b': -60, 'c': -122, 'd': -58}
        return {c: (pan * DEGREE, -5 * DEGREE) for c, pan in pans.items()}

    for site, pair in ((SITE, 'ab'), (described(), 'cd')):
        ((_, assigner),) = run(site, lambda _: [30, 42, 0], 0.1, joints)
        assert set(assigner.decision.result.assignments['t0']) == set(pair)


def test_a_head_is_aimed_ahead_by_its_latency():
    *_, (time, assigner) = run(described(latency=0.5), lambda t: [10 * t, 30, 5], 2)
    for camera in assigner.decision.result.assignments['t0']:
        head = assigner.steering.heads[camera]
        x, y, _ = np.subtract([10 * (time + 0.5), 30, 5], head.mount.position)
        assert head.command[0] == pytest.approx(math.atan2(y, x), abs=0.003)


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

    held_by_first = False
    for time, assigner in run(site, walk, 11):
        seeing = watching(assigner, walk(time)) - ({'a'} if time > 7.8 else set())
        held_by_first |= 'a' in seeing
        assert time < 3 or len(seeing) >= 2, time
    assert held_by_first
    assert assigner.switches <= 2


@pytest.mark.parametrize('site', [SITE, described()], ids=['plain', 'described'])
@pytest.mark.parametrize('trouble', ['wall', 'range'])
def test_noise_at_a_boundary_causes_no_string_of_handovers(site, trouble):
    rng = np.random.default_rng(0)
    if trouble == 'wall':
        site = replace(site, walls=np.array([[[10.0, 10.0], [25.0, 10.0]]]))
    else:
        first = replace(site.mounts[0], max_range=math.hypot(25, 25, 5))
        site = replace(site, mounts=(first, *site.mounts[1:]))
    *_, (_, assigner) = run(site, lambda _: [25 + rng.normal(0, 0.3), 25, 0], 20)
    assert assigner.switches <= 3


@pytest.mark.parametrize('is_described', [False, True])
@pytest.mark.parametrize('distance', [2.0, 20.0])
def test_a_target_that_sways_behind_a_head_s_stops_causes_at_most_one_full_turn(
    is_described, distance
):
    mounts = [replace(m, pan_limits=(-math.pi, math.pi)) for m in SITE.mounts]
    site, pans = Site((*mounts, Mount('e', (-distance, 30.0, 5.0)))), []
    site = described(site) if is_described else site
    for _, assigner in run(site, lambda t: [-distance, 0.3 * (-1) ** round(10 * t), 5], 6):
        pans.append((assigner.steering.heads['a'].command or (math.nan,))[0])
    assert (np.abs(np.diff(pans)) > math.pi).sum() <= 1


def test_a_stuck_head_is_named_its_target_is_covered_and_it_is_used_again_once_it_moves():
    def joints(time, assigner):
        follows = {c: h.command or (0, 0) for c, h in assigner.steering.heads.items()}
        return follows | ({'a': (0.0, 0.0)} if time < 6 else {}) if time % 1 == 0 else {}

    for time, assigner in run(described(), lambda _: [25, 25, 0], 7, joints):
        pair = assigner.decision.result.assignments['t0']
        if time == 5:
            assert 'a' not in pair
            assert health.warnings(assigner) == ['heads that do not follow their commands: a']
    assert 'a' in assigner.decision.result.camera_ids


@pytest.mark.parametrize('count', [3, 4, 7])
@pytest.mark.parametrize('site', [SITE, described()], ids=['plain', 'described'])
def test_with_revisit_no_target_waits_for_longer(count, site):
    points = np.random.default_rng(count).uniform((5, 5, 0), (55, 85, 0), (count, 3))
    served = dict.fromkeys((f't{k}' for k in range(count)), 0.0)
    for time, assigner in run(site, lambda _: points, 10, revisit=3.0):
        assert time - min(served.values()) <= 3.0 + 1e-9
        served |= dict.fromkeys(assigner.decision.result.assignments, time)
        assert len(assigner.decision.result.assignments) == 2
    assert assigner.switches < 4 * 10 * count / 2


def test_without_revisit_the_same_targets_keep_their_cameras():
    points = np.random.default_rng(0).uniform((5, 5, 0), (55, 85, 0), (4, 3))
    *_, (_, assigner) = run(SITE, lambda _: points, 3)
    assert assigner.switches == 0


def test_idle_heads_sweep_their_range_only_with_look_around():
    site = described(pan_limits=(-40 * DEGREE, 60 * DEGREE), tilt_limits=(-10 * DEGREE, 0.0))
    commands = [
        a.steering.heads['a'].command for _, a in run(site, lambda _: [], 14, look_around=True)
    ]
    assert np.degrees(np.min(commands, axis=0)) == pytest.approx([-40, -7.5], abs=1)
    assert np.degrees(np.max(commands, axis=0)[0]) == pytest.approx(60, abs=1)
    *_, (_, assigner) = run(site, lambda _: [], 1)
    assert assigner.steering.heads['a'].command is None


def test_an_uncertain_target_gets_cameras_that_are_far_enough_to_have_it_in_view():
    site = described(Site((*SITE.mounts, Mount('e', (40.0, 35.0, 5.0)))), max_speed=(1e3, 1e3))
    for error, has_nearest in ((0.1, True), (2.0, False)):
        assigner = Assigner(AssignerSettings(), site, Faults(), timed=False)
        assigner.see(cued([25, 40, 5], 0, ['t'], errors=np.array([error])))
        assigner.has_news(EPOCH)
        assert ('e' in assigner.decide().result.assignments['t']) == has_nearest
