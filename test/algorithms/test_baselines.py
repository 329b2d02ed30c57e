import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from foa_ros import solve
from support import brute_force as oracle
from support.scenes import limited_scene, seeds

layouts = st.sampled_from(['scattered', 'hills', 'ring'])


def taken_in_order(triples):
    chosen, used = {}, set()
    for *_, target, pair in sorted(triples):
        if target not in chosen and used.isdisjoint(pair):
            chosen[target] = sorted(pair)
            used.update(pair)
    return chosen


def chosen_by(result):
    return {t: sorted(pair) for t, pair in enumerate(result.pairs.tolist()) if pair[0] >= 0}


@pytest.mark.parametrize('objective', ['sum_of_errors', 'sum_of_angles'])
@given(layouts, seeds)
def test_greedy_takes_the_best_free_triple_first(objective, layout, seed):
    scene = limited_scene(layout, seed, 5, 9)
    triples = [
        (-scene.targets.priorities[t], oracle.sign(objective) * value, t, pair)
        for t, pairs in enumerate(oracle.options(scene, objective))
        for pair, value in pairs.items()
    ]
    assert chosen_by(solve(scene, objective, 'greedy')) == taken_in_order(triples)


@given(layouts, seeds)
def test_nearest_gives_each_target_in_turn_its_nearest_allowed_pair(layout, seed):
    scene = limited_scene(layout, seed, 5, 9)

    def distances(t, pair):
        return sorted(math.dist(scene.target_points[t], scene.camera_points[c]) for c in pair)

    triples = [
        (-scene.targets.priorities[t], t, distances(t, pair), t, pair)
        for t, pairs in enumerate(oracle.options(scene, 'sum_of_errors'))
        for pair in pairs
    ]
    assert chosen_by(solve(scene, algorithm='nearest')) == taken_in_order(triples)
