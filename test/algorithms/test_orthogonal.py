import itertools

import numpy as np
import pytest
from hypothesis import given

from foa_ros import Scene, orthogonal_assignment
from foa_ros.sim.hard_scenes import matching_scene
from support.scenes import plain_scene, seeds


def random_triples(size, seed, solvable):
    """About three triples an element. If `solvable`, a perfect matching is planted among them."""
    rng = np.random.default_rng(seed)
    places = [np.concatenate([rng.permutation(size) for _ in range(3)]) for _ in range(3)]
    if not solvable:
        places = [rng.permutation(place) for place in places]
    return sorted({(int(x), int(y), int(z)) for x, y, z in zip(*places, strict=True)})


def is_right_angle(scene, target, pair):
    u, v = ([int(x) for x in scene.camera_points[c] - scene.target_points[target]] for c in pair)
    return any(u) and any(v) and sum(a * b for a, b in zip(u, v, strict=True)) == 0


def check_answer(scene, exists):
    pairs = orthogonal_assignment(scene)
    assert (pairs is not None) == exists
    if exists:
        assert len(set(pairs.ravel())) == 2 * len(scene.targets)
        assert all(is_right_angle(scene, t, pair) for t, pair in enumerate(pairs))


@given(seeds)
def test_the_decision_agrees_with_brute_force(seed):
    scene = plain_scene('grid', seed, 3, 8)
    pairs = list(itertools.combinations(range(8), 2))
    options = [[pair for pair in pairs if is_right_angle(scene, t, pair)] for t in range(3)]
    check_answer(scene, any(len({*a, *b, *c}) == 6 for a, b, c in itertools.product(*options)))


def test_an_angle_that_floats_would_round_to_90_degrees_is_not_one():
    big = 10**11
    assert orthogonal_assignment(Scene([[big, big + 1], [-big, big - 1]], [[0, 0]])) is None
    assert orthogonal_assignment(Scene([[big, big + 1], [-big - 1, big]], [[0, 0]])) is not None


def test_limits_are_obeyed_and_no_targets_is_a_yes():
    assert orthogonal_assignment(Scene([[1, 0], [0, 1]], [[0, 0]], min_baseline=2)) is None
    assert orthogonal_assignment(Scene([[1, 0]], np.empty((0, 2)))).shape == (0, 2)


def test_yes_and_no_carry_over_from_three_dimensional_matching():
    answers = []
    for seed in range(30):
        size = 2 + seed % 4
        triples = random_triples(size, seed, solvable=seed % 5 == 0)
        subsets = itertools.combinations(triples, size)
        exists = any(
            all(len(set(place)) == size for place in zip(*s, strict=True)) for s in subsets
        )
        check_answer(matching_scene(size, triples, seed), exists)
        answers.append(exists)
    assert 3 <= sum(answers) <= 27


def test_triples_that_are_not_restricted_are_refused():
    with pytest.raises(ValueError, match='each x from 0 to 1'):
        matching_scene(2, [(0, 0, 0), (0, 1, 1)])
