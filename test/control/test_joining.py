"""Idle heads that join the pairs."""

import math

import numpy as np
import pytest
from hypothesis import given

from foa_ros import Mount, Site
from scripts.rig import rig_trial
from support.driving import Run, angles_to
from support.masts import cued
from support.scenes import seeds

RING = Site([Mount(f'c{k}', (80 * math.cos(k), 80 * math.sin(k), 5)) for k in range(6)])


def error(mounts, point):
    """RMS, of least squares over their rays."""
    information = np.zeros((3, 3))
    for mount in mounts:
        way = np.subtract(point, mount.position)
        across = np.eye(3) - np.outer(way, way) / (way @ way)
        information += across / (way @ way) / mount.bearing_noise**2
    return math.sqrt(np.trace(np.linalg.inv(information)))


@given(seeds)
def test_each_head_that_joins_is_the_one_that_takes_most_from_the_error(seed):
    rng = np.random.default_rng(seed)
    mounts = {
        f'c{k}': Mount(f'c{k}', rng.uniform(-100, 100, 3), bearing_noise=rng.uniform(1e-3, 3e-3))
        for k in range(7)
    }
    point = rng.uniform(-50, 50, 3)
    run = Run(Site([*mounts.values()]), cameras_per_target=4).feed(cued([point], 0, ['t']))
    team = list(run.decision.result.assignments['t'])
    for _ in range(2):
        others = mounts.keys() - team
        team.append(min(others, key=lambda c: error([mounts[k] for k in (*team, c)], point)))
    assert run.pairs['t'] == (*team[:2], *sorted(team[2:]))
    for camera in team:
        pan, tilt = angles_to(mounts[camera].position, point)
        assert (run.commands[camera].pan, run.commands[camera].tilt) == pytest.approx(
            (pan, tilt), abs=1e-6
        )


def test_they_are_the_first_to_be_taken_back_and_change_no_pair():
    points, runs = (
        [(0, 0, 1), (20, 10, 1), (-20, 5, 1)],
        [Run(RING, cameras_per_target=n) for n in (2, 4)],
    )
    for count, sizes in ((1, [4]), (2, [3, 3]), (3, [2, 2, 2])):
        for run in runs:
            run.feed(
                *(cued(points[:count], 3 * count + k / 5, [*'tuv'[:count]]) for k in range(15))
            )
        plain, joined = (run.pairs for run in runs)
        assert {target: team[:2] for target, team in joined.items()} == plain
        assert [len(team) for team in joined.values()] == sizes


def test_no_head_joins_that_is_held_or_cannot_see_the_target():
    short = Mount('short', (10, 0, 5), max_range=5)
    run = Run(Site([*RING.mounts[:4], short]), cameras_per_target=26)
    run.loop.hold('c0')
    assert set(run.feed(cued([(0, 0, 1)], 0, ['t'])).pairs['t']) == {'c1', 'c2', 'c3'}


def test_four_cameras_err_less_than_two_and_claim_it():
    errors = []
    for count in (2, 4):
        trial = rig_trial(scene='airfield', cameras_per_target=count, seed=2)
        trial.figures(6)
        trial.scorecard.count_anew()
        figures = trial.figures(15)
        assert figures['located'] > 0.98
        assert 0.6 < figures['rms_error'] / figures['predicted_rms_error'] < 1.3
        errors.append(figures['rms_error'])
    assert errors[1] < 0.9 * errors[0]
