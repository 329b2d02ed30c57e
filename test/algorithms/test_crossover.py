"""Mixtures of two assignments, against every valid way to mix them."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from foa_ros import OBJECTIVES, Scene, Targets
from foa_ros.algorithms.problem import Problem, at_least
from foa_ros.algorithms.switching.crossover import nearest_within
from support.scenes import points, seeds

TARGETS, CAMERAS = 6, 13


def two_assignments(objective, seed):
    """They differ by a few swaps, so that there are several groups; some targets are untracked."""
    rng = np.random.default_rng(seed)
    cameras, targets = points('scattered', rng, TARGETS, CAMERAS)
    scene = Scene(cameras, Targets(targets, priorities=rng.choice([1, 2], TARGETS)))
    order, both = rng.permutation(CAMERAS), []
    for _ in range(2):
        both.append(np.where(rng.random((TARGETS, 1)) < 0.1, -1, order[:-1].reshape(-1, 2)))
        for _ in range(3):
            places = rng.choice(CAMERAS, 2, replace=False)
            order[places] = order[places[::-1]]
    return Problem(scene, OBJECTIVES[objective]), *both


def mixtures(one, other):
    for choice in itertools.product([False, True], repeat=TARGETS):
        pairs = np.where(np.array(choice)[:, None], other, one)
        if len(set(pairs[pairs >= 0])) == (pairs >= 0).sum():
            yield pairs


@given(st.sampled_from(['sum_of_errors', 'bottleneck_error', 'bottleneck_angle']), seeds)
def test_drawing_near_keeps_the_priority_and_the_ceiling(objective, seed):
    problem, good, wanted = two_assignments(objective, seed)
    goal = problem.score(good)
    ceiling = goal.cost + 0.3 * abs(goal.cost)
    mixed = nearest_within(problem, good, wanted, ceiling)
    assert any(np.array_equal(mixed, pairs) for pairs in mixtures(good, wanted))
    assert at_least(problem.priority_of(mixed), goal.priority)
    assert problem.score(mixed).cost <= ceiling + 1e-12
    if (wanted >= 0).all():
        assert np.array_equal(
            np.sort(nearest_within(problem, good, wanted, np.inf)), np.sort(wanted)
        )
