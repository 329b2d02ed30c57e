import math

import numpy as np
import pytest
from hypothesis import given

from foa_ros import Cameras
from foa_ros.control.heads.head import Head
from foa_ros.control.heads.turning import Turning
from foa_ros.model.geometry import direction_of
from foa_ros.model.site import Joints, Mount
from foa_ros.sim.heads import Heads
from foa_ros.sim.settings import SimSettings
from support.scenes import seeds

FLIPPING = Mount('a', pan_limits=(-math.pi / 2, math.pi / 2), tilt_limits=(0.0, math.pi))


def toward(pan, tilt):
    return direction_of(*np.radians([pan, tilt])).tolist()


def commands(mount, directions):
    head, sent = Head(mount), []
    for step, (pan, tilt) in enumerate(directions):
        head.follow('t', toward(pan, tilt), step / 10, 0.0)
        sent.append(np.degrees(head.command))
    return np.array(sent)


def test_a_head_flips_over_for_a_target_behind():
    assert commands(FLIPPING, [(170, 30)])[0] == pytest.approx([-10, 150])


@pytest.mark.parametrize('view', [None, math.radians(8)])
@pytest.mark.parametrize(
    ('limits', 'centre'),
    [({}, (0, 90)), ({'pan_limits': (-math.pi, math.pi)}, (180, 0)), (vars(FLIPPING), (90, 30))],
    ids=['zenith', 'stop', 'flip'],
)
def test_noise_at_a_singular_direction_causes_no_large_swings(view, limits, centre):
    mount = Mount(**{'id': 'a'} | limits | {'field_of_view': view})
    ways = toward(*centre) + np.random.default_rng(0).normal(0, 0.012, (100, 3))
    wanted = np.degrees(
        [np.arctan2(ways[:, 1], ways[:, 0]), np.arctan2(ways[:, 2], np.hypot(*ways.T[:2]))]
    ).T
    sent = commands(mount, wanted)
    assert np.abs(np.diff(sent, axis=0)).max() <= 20
    looks = direction_of(*np.radians(sent).T)
    assert ((looks * ways).sum(axis=1) / np.linalg.norm(ways, axis=1)).min() > math.cos(0.07)


def test_a_target_that_stays_just_past_a_stop_is_centred_in_the_end():
    sent = commands(Mount('a', pan_limits=(-math.pi, math.pi)), [(179, 0)] + [(-178, 0)] * 40)
    assert sent[[5, -1], 0] == pytest.approx([180, -178])


def test_a_target_well_inside_the_view_does_not_move_the_head():
    sent = commands(Mount('a', field_of_view=math.radians(8)), [(10, 0), (10.8, 0.3), (12, 0)])
    assert sent[:, 0] == pytest.approx([10, 10, 12])


@pytest.mark.parametrize('reports_first', [True, False])
def test_an_endless_head_carries_on_from_its_joint_states(reports_first):
    head = Head(Mount('a', joints=Joints(signs=(-1, 1), offsets=(0.1, 0.0))))
    for step in range(2):
        if step != reports_first:
            head.report(0.0, (math.radians(1086), 0.0))
        head.follow('t', toward(8, 0), step, 0.0) if step or not reports_first else None
    assert head.outgoing().pan == pytest.approx(0.1 - math.radians(1088))


def test_reports_in_whole_degrees_once_a_second_do_not_shake_the_pose():
    head = Head(Mount('a', max_speed=(1.0, 1.0)))
    for step in range(100):
        head.advance(step / 10)
        if step % 10 == 0:
            head.report(step / 10, (math.radians(round(step * 0.234)), 0.0))
        assert not head.is_stuck
        assert math.degrees(head.pose[0]) == pytest.approx(step * 0.234, abs=0.3)
        head.follow('t', toward((step + 1) * 0.234, 0), step / 10, 0.0, True)


@given(seeds)
def test_the_blind_time_is_that_of_a_simulated_head(seed):
    rng = np.random.default_rng(seed)
    limits = [
        {},
        {'pan_limits': (-3.0, 3.0)},
        {'pan_limits': (-1.6, 1.6), 'tilt_limits': (0.0, 3.1)},
    ][seed % 3]
    speeds, pulls = tuple(rng.uniform(0.7, 2, 2)), tuple(rng.uniform(4, 9, 2))
    mount = Mount(
        'a', max_speed=speeds, max_acceleration=pulls, latency=0.2, field_of_view=0.3, **limits
    )
    head, simulated, world = Head(mount), Heads([mount]), SimSettings()
    head.pose = simulated.angles[0] = tuple(rng.uniform((-1.5, 0), (1.5, 0.5)))
    way = direction_of(*rng.uniform((-2.9, 0.1), (2.9, 0.6)))
    blind, _ = Turning(Cameras([[0, 0, 0]]), [head]).forecast(way[None], way[None], 1.0)
    head.follow('t', way.tolist(), 0.0, 0.0)
    simulated.command(0, head.command, 0.0, world)
    free = simulated.angles.copy(), np.zeros(1, dtype=bool)
    path = np.vstack([simulated.move(second, 1.0, *free, world)[1:, 0] for second in range(6)])
    arrival = np.argmax(direction_of(*path.T) @ way > math.cos(0.15)) * 0.005
    assert blind[0, 0] == pytest.approx(arrival, abs=0.3)


def stuck_spells(mount, driver, tilt_of):
    """For each second, whether the head counts as stuck, and so has no target."""
    head, spells = Head(mount), []
    for second in range(30):
        head.advance(second)
        if angles := driver(second, head.command or (0.0, 0.0)):
            head.report(second, angles)
        head.probe(second) if head.is_stuck else head.follow(
            't', toward(-60, tilt_of(second)), second, 0.0
        )
        spells.append(head.is_stuck)
    return spells


def test_a_driver_that_counts_from_zero_to_a_full_turn_is_not_stuck():
    mount = Mount('a', pan_limits=(-math.pi, math.pi))
    assert not any(stuck_spells(mount, lambda _, goal: (goal[0] % math.tau, goal[1]), lambda _: 0))


@pytest.mark.parametrize(
    ('driver', 'is_stuck'),
    [
        (lambda _, goal: (goal[0], max(goal[1], -0.2)), False),
        (lambda second, _: (0.0, 0.0) if second < 8 else None, False),
        (lambda _, goal: (0.0, goal[1]), True),
    ],
    ids=['at a stop that the site omits', 'its reports cease', 'one joint is dead'],
)
def test_a_stuck_head_is_tried_again(driver, is_stuck):
    spells = stuck_spells(Mount('a'), driver, lambda second: -30 * (second < 6))
    assert spells[5]
    assert set(spells[20:]) == {is_stuck}


@pytest.mark.parametrize('view', [None, math.radians(8)])
def test_a_slow_sway_across_a_stop_causes_at_most_one_full_turn(view):
    mount = Mount('a', pan_limits=(-math.pi, math.pi), field_of_view=view)
    sent = commands(mount, [(180 + 6 * (-1) ** (step // 40), 0) for step in range(400)])
    assert (np.abs(np.diff(sent[:, 0])) > 180).sum() <= 1


def test_a_command_that_went_out_before_the_laps_were_known_is_sent_again():
    head = Head(Mount('a'))
    assert head.follow('t', toward(8, 0), 0.0, 0.002)
    head.report(0.0, (math.radians(1086), 0.0))
    assert head.follow('t', toward(8, 0), 0.1, 0.002)


def test_a_report_is_put_on_the_lap_of_limits_that_run_across_180_degrees():
    head = Head(Mount('a', pan_limits=(math.radians(120), math.radians(-120))))
    head.advance(1.0)
    head.report(1.0, (math.radians(-150), 0.0))
    assert head.pose == pytest.approx((math.radians(210), 0.0))
