"""More targets than pairs: who is served when, and that those who wait are not lost."""

import numpy as np
import pytest

from foa_ros.model.observations import Detections, TimedInput
from support.driving import Run
from support.masts import EPOCH, SITE, cued, described, sighted, stamp


def scattered(count):
    return np.random.default_rng(count).uniform((5, 5, 0), (55, 85, 0), (count, 3))


def schedule(site, priorities, seconds, **parameters):
    """The run, and the targets that are served in each frame."""
    run, points, served = Run(site, **parameters), scattered(len(priorities)), []
    ids = [f't{k}' for k in range(len(points))]
    for time in np.arange(seconds * 10) / 10:
        found = Detections(points, ids, np.array(priorities, dtype=float), 'map', stamp(time))
        served.append(set(run.at(time, TimedInput(EPOCH + time, found)).pairs))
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
