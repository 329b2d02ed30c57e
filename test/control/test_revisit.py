"""More targets than pairs: who is served when, and that those who wait are not lost."""

import numpy as np
import pytest

from foa_ros import Lens
from support.driving import Run, pixels_of
from support.masts import EPOCH, SITE, cued, described, sighted


def scattered(count):
    return np.random.default_rng(count).uniform((5, 5, 0), (55, 85, 0), (count, 3))


def schedule(site, priorities, seconds, **parameters):
    """The run, and the targets that are served in each frame."""
    run, points, served = Run(site, **parameters), scattered(len(priorities)), []
    ids = [f't{k}' for k in range(len(points))]
    for time in np.arange(seconds * 10) / 10:
        run.loop.add_detections(EPOCH + time, points, ids, priorities=priorities)
        served.append(set(run.at(time).pairs))
    return run, served


@pytest.mark.parametrize('count', [3, 4, 7])
@pytest.mark.parametrize('site', [SITE, described()], ids=['plain', 'described'])
def test_with_revisit_no_target_waits_for_longer(count, site):
    run, served = schedule(site, [1] * count, 10, revisit=3.0)
    assert {len(names) for names in served} == {2}
    assert {len(set.union(*served[k : k + 30])) for k in range(70)} == {count}
    assert run.switches < 4 * 10 * count / 2


@pytest.mark.parametrize(
    'priorities', [(1, 1, 1.0001, 1.0001), (1, 1.0009, 1, 1.0009), (1, 1.0003, 1.0006, 1.0009)]
)
def test_priorities_within_a_thousandth_take_the_turns_of_equal_ones(priorities):
    (run, served), (equal, turns) = (schedule(SITE, p, 5, revisit=3) for p in (priorities, [1] * 4))
    assert (served, run.switches) == (turns, equal.switches)


def test_a_clearly_higher_priority_keeps_its_pair_while_the_others_share_the_rest():
    _, served = schedule(SITE, (1, 1.002, 1, 1), 5, revisit=3.0)
    assert set.intersection(*served) == {'t1'}
    assert len(set.union(*served)) == 4


def test_without_revisit_the_same_targets_keep_their_cameras():
    assert schedule(SITE, [1] * 4, 3)[0].switches == 0


@pytest.mark.parametrize('site', [SITE, described()], ids=['plain', 'described'])
def test_targets_are_kept_while_they_wait_and_lost_once_they_are_looked_for_in_vain(site):
    run, points = Run(site, tracker=True, revisit=3.0), dict(zip('pqrs', scattered(4), strict=True))
    tracked = {}
    for time in np.arange(160) / 10:
        inputs = [cued([*points.values()], time, [*points])] if time < 1 else []
        for name, pair in run.pairs.items() if time else ():
            is_there = name != 's' or time < 10
            inputs += [sighted(camera, points[name], time, name) for camera in pair if is_there]
        tracked[time] = ''.join(sorted(run.at(time, *inputs).step.tracks.ids))
    assert {names for time, names in tracked.items() if 0.5 < time <= 10} == {'pqrs'}
    assert tracked[15.9] == 'pqr'


def test_without_a_tracker_a_waiting_target_outlasts_its_cue_too_but_not_for_ever():
    run = Run(revisit=3.0).feed(*(cued(scattered(4), k / 10, [*'pqrs']) for k in range(10)))
    counts = [len(run.at(k / 10).places) for k in range(10, 60)]
    assert (counts[12], counts[-1]) == (2, 0)


def test_a_waiting_target_is_not_missed_by_the_cameras_that_have_turned_to_its_neighbour():
    """All lie within a few degrees, and the lenses show only one at a time."""
    run, lens = Run(described(latency=0.0, max_speed=9.0), True, revisit=3.0), Lens((41, 41), 1100)
    points, heads = [(26, 41, 0), (34, 41, 0), (34, 49, 0), (26, 49, 0)], {}
    for time in np.arange(120) / 10:
        for camera, angles in heads.items():
            pixels = pixels_of(camera, angles, points) - (620, 340)
            run.loop.add_joints(EPOCH + time, camera, *angles)
            run.loop.add_image(EPOCH + time, camera, pixels[(abs(pixels - 20) < 19).all(1)], lens)
        run.at(time, *([cued(points, time, [*'pqrs'])] if time < 1 else []))
        heads = {camera: (command.pan, command.tilt) for camera, command in run.commands.items()}
    assert sorted(run.step.tracks.ids) == [*'pqrs']
    assert run.step.tracks.errors.min() < 0.2


def test_without_a_tracker_a_target_that_its_detector_no_longer_lists_does_not_wait():
    run, points = Run(revisit=10.0), scattered(4)
    run.feed(*(cued(points, k / 10, [*'pqrs']) for k in range(10)))
    served = sorted(run.pairs)
    points = points[['pqrs'.index(name) for name in served]]
    run.feed(*(cued(points, k / 10, served) for k in range(10, 22)))
    assert sorted(run.places) == served
