"""Heads that are left over, on targets that have no pair."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from foa_ros import Mount, Site
from foa_ros.model.camera_states import Condition, Health
from foa_ros.model.observations import TimedInput
from support.driving import Run, angles_to
from support.masts import EPOCH, SITE, described, sighted

FIVE = Site([*SITE.mounts, Mount('e', (30.0, -10.0, 5.0))])
THREE = {'p': (15, 20, 0), 'q': (45, 70, 0), 'r': (40, 25, 0)}
either_site = pytest.mark.parametrize('kind', [replace, described], ids=['plain', 'described'])


def show(run, start, end, targets, priorities=None, unwell=None):
    """`targets` gives the places by name, perhaps for a time. Returns each step's singles."""
    singles = []
    for time in np.arange(start * 10, end * 10) / 10:
        places = targets(time) if callable(targets) else targets
        run.loop.add_detections(EPOCH + time, [*places.values()], [*places], priorities=priorities)
        told = [TimedInput(EPOCH + time, Health(unwell))] if unwell else []
        singles.append(run.at(time, *told).step.singles)
    return singles


def in_a_row(**places):
    """Too near to each other to be a pair, and each sees 30 m."""
    mounts = [Mount(name, (x, 0.0, 0.0), max_range=30.0) for name, x in places.items()]
    return Site(mounts, min_baseline=100.0)


@either_site
def test_the_fifth_camera_follows_the_third_target_which_is_still_told_to_have_no_pair(kind):
    run = Run(kind(FIVE))
    singles = show(run, 0, 3, THREE)
    ((camera, target),) = singles[-1].items()
    assert all(each == singles[-1] for each in singles)
    assert (len(run.pairs), list(run.reasons)) == (2, [target])
    assert camera not in {c for pair in run.pairs.values() for c in pair}
    assert run.says('untracked targets: 1')
    place, command = next(m.position for m in FIVE.mounts if m.id == camera), run.commands[camera]
    assert (command.pan, command.tilt) == pytest.approx(angles_to(place, THREE[target]))


def test_a_head_takes_only_what_it_sees_and_as_many_are_served_as_can_be():
    targets = {'both': (9, 5, 0), 'left': (-25, 5, 0), 'far': (0, 99, 0)}
    assert show(Run(in_a_row(a=0, b=20)), 0, 1, targets)[-1] == {'a': 'left', 'b': 'both'}
    walled = replace(in_a_row(a=0), walls=[[(-5, -5), (-5, 9)], [(5, -5), (5, 9)]])
    assert show(Run(walled), 0, 1, targets)[-1] == {}


def test_it_takes_the_nearer_target_and_keeps_it_until_one_of_higher_priority_comes():
    def passing(time):
        return {'p': (5 + 4 * time, 5, 0), 'q': (25 - 4 * time, -5, 0)}

    run = Run(in_a_row(a=0))
    assert show(run, 0, 5, passing) == [{'a': 'p'}] * 50
    assert show(run, 5, 6, passing, priorities=[1, 2])[-1] == {'a': 'q'}


def test_of_two_targets_at_one_range_it_takes_that_of_the_shorter_turn():
    targets = {'behind': (-20, 0, 0), 'ahead': (21, 0, 0)}
    assert show(Run(described(in_a_row(a=0))), 0, 1, targets)[-1] == {'a': 'ahead'}


@either_site
def test_a_target_that_flickers_at_the_end_of_the_range_does_not_swing_its_head(kind):
    def targets(time):
        return {'edge': (29.98 + 0.04 * (int(2 * time) % 2), 0, 0), 'lesser': (-9, 0, 0)}

    run = Run(kind(in_a_row(a=0)))
    singles = show(run, 0, 5, targets, priorities=[2, 1])
    assert {each.get('a') for each in singles} == {'edge', None}
    assert {pans['a'] for pans in run.pans} == {0.0}


@either_site
def test_the_head_that_remains_of_a_pair_keeps_its_target(kind):
    def targets(time):
        return {'leaving': (5 - 3 * time, 9, 0)} | ({'near': (-20, 0, 0)} if time > 4 else {})

    site = replace(in_a_row(a=0, b=20), min_baseline=None)
    run = Run(kind(site))
    assert show(run, 0, 1, targets)[-1] == {}
    assert show(run, 1, 8, targets)[-25:] == [{'a': 'leaving'}] * 25


def test_a_spare_frees_the_only_camera_that_sees_a_target():
    site = described(Site([replace(mount, max_range=70.0) for mount in SITE.mounts[:3]]))
    run, targets = Run(site), {'p': (30, 30, 0)}
    show(run, 0, 2, targets)
    assert 'a' in run.pairs['p']
    assert show(run, 2, 8, targets | {'q': (-40, 0, 0)})[-20:] == [{'a': 'q'}] * 20
    assert set(run.pairs['p']) == {'b', 'c'}


def test_a_camera_that_is_not_well_follows_a_target_only_if_no_other_can():
    blind, targets = {'a': Condition('finds_nothing')}, {'p': (1, 5, 0)}
    run = Run(in_a_row(a=0, b=20))
    assert show(run, 0, 1, targets)[-1] == {'a': 'p'}
    assert show(run, 1, 2, targets, unwell=blind)[-1] == {'b': 'p'}
    assert show(Run(in_a_row(a=0)), 0, 9, targets, unwell=blind) == [{'a': 'p'}] * 90


@either_site
def test_with_revisit_the_odd_head_serves_whoever_waits_and_all_get_their_turns(kind):
    run, paired, followed = Run(kind(FIVE), revisit=4.0), [], []
    for tick in range(120):
        followed += show(run, tick / 10, (tick + 0.5) / 10, THREE)[0].values()
        paired.append(set(run.pairs))
    assert {len(set.union(*paired[k : k + 40])) for k in range(80)} == {3}
    assert len(followed) > 100
    turns = sum(a != b for a, b in pairwise(paired))
    assert sum(a != b for a, b in pairwise(followed)) <= turns


def test_a_single_head_owes_the_tracker_frames_as_one_of_a_pair_does():
    run = Run(described(Site(SITE.mounts[:1])), tracker=True)
    for time in np.arange(100) / 10:
        run.loop.add_detections(EPOCH + time, [THREE['p']], ['p'])
        run.at(time, *[sighted('a', THREE['p'], time, 'p')] * int(time < 5))
        assert time > 5 or run.step.cameras == {'a': 'ok'}
    assert (run.step.singles, run.step.cameras) == ({'a': 'p'}, {'a': 'silent'})
