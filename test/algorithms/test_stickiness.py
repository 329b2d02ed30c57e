import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foa_ros import OBJECTIVES, Cameras, Scene, Targets, solve
from foa_ros.sim.layouts import make_scene
from support import brute_force as oracle
from support.scenes import LAYOUTS, limited_scene, seeds


@given(
    st.sampled_from([o for o in OBJECTIVES if 'aspect' not in o]), st.sampled_from(LAYOUTS), seeds
)
def test_stickiness_gives_up_no_priority_and_at_most_its_share(objective, layout, seed):
    earlier = solve(limited_scene(layout, seed + 1), objective, 'nearest')
    scene = limited_scene(layout, seed)
    result = solve(scene, objective, previous=earlier, stickiness=0.1)
    best = oracle.frontier(scene, objective)
    oracle.check_valid(scene, result)
    oracle.check_claims(scene, result, best)
    assert oracle.priority_of(scene, result) == max(best)
    assert abs(result.value - best[max(best)]) <= 0.1 * abs(best[max(best)]) + 1e-8


@pytest.mark.parametrize(
    ('layout', 'algorithm'), [('far', 'interleave'), ('far', 'exact'), ('ring', 'auto')]
)
def test_a_target_that_arrives_does_not_reshuffle_the_fleet(layout, algorithm):
    full = make_scene(layout, 21, 44)
    before = solve(Scene(full.cameras, full.targets.positions[:20]), None, algorithm)
    after = solve(
        Scene(full.cameras, full.targets), None, algorithm, previous=before, stickiness=0.02
    )
    assert not after.reasons
    assert after.switches_since(before) <= 6


def test_previous_is_matched_by_id_not_by_place():
    scene = make_scene('scattered', 8)
    before = solve(scene)
    cameras = Cameras(scene.cameras.positions[::-1], ids=scene.cameras.ids[::-1])
    targets = Targets(scene.targets.positions[::-1], ids=scene.targets.ids[::-1])
    after = solve(Scene(cameras, targets), algorithm='nearest', previous=before, stickiness=1.0)
    assert after.assignments == before.assignments


def test_a_target_that_loses_one_camera_keeps_the_other():
    scene = make_scene('scattered', 5, 14)
    before = solve(scene)
    kept = np.arange(14) != before.pairs[0, 0]
    cameras = Cameras(scene.cameras.positions[kept], ids=np.array(scene.cameras.ids)[kept])
    after = solve(Scene(cameras, scene.targets), previous=before, stickiness=1.0)
    assert after.switches_since(before) == 1


def test_a_warm_start_is_never_lost():
    scene = make_scene('scattered', 20)
    first = solve(scene, 'sum_of_angle_deviations')
    assert solve(scene, first.objective, previous=first, time_limit=0.01).value <= first.value
