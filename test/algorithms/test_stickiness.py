import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foa_ros import OBJECTIVES, Cameras, Scene, Targets, solve
from foa_ros.sim.layouts import make_scene
from support import brute_force as oracle
from support.scenes import LAYOUTS, limited_scene, scene_for, seeds


@given(
    st.sampled_from([o for o in OBJECTIVES if 'aspect' not in o]), st.sampled_from(LAYOUTS), seeds
)
def test_stickiness_gives_up_no_priority_and_at_most_its_share(objective, layout, seed):
    earlier = solve(limited_scene(layout, seed + 1), objective, 'nearest')
    scene = scene_for(objective, layout, seed)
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


def test_beside_a_weak_algorithm_the_switches_are_near_the_fewest_possible():
    made = fewest = 0
    for seed in range(12):
        scene = make_scene('patrol', 4, 8, seed=seed)
        before = solve(scene, 'sum_of_angles', 'nearest')
        after = solve(scene, algorithm='interleave', previous=before, stickiness=0.02)
        made += after.switches_since(before)
        enough = 0.98 * solve(scene, algorithm='interleave').value
        fewest += oracle.fewest_switches(scene, 'sum_of_angles', before.pairs.tolist(), enough)
    assert fewest <= made <= 1.4 * fewest


@pytest.mark.parametrize('seed', range(6))
def test_a_tiny_bottleneck_makes_the_fewest_switches_possible(seed):
    scene, objective = make_scene('scattered', 3, 8, seed), 'bottleneck_error'
    before = solve(scene, objective, 'nearest')
    after = solve(scene, objective, previous=before, stickiness=0.2)
    fewest = oracle.fewest_switches(scene, objective, before.pairs.tolist(), 1.2 * after.bound)
    assert after.switches_since(before) == fewest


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


@pytest.mark.parametrize('objective', ['sum_of_angle_deviations', 'bottleneck_error'])
@pytest.mark.parametrize('layout', ['ring', 'scattered'])
def test_without_a_time_limit_at_most_the_share_is_lost_to_solving_afresh(objective, layout):
    first, rng = make_scene(layout, 9), np.random.default_rng(0)
    sticky, positions = solve(first, objective), first.targets.positions
    for _ in range(2):
        positions = positions + rng.normal(0, 1, positions.shape)
        scene = Scene(first.cameras, positions, walls=first.walls)
        sticky = solve(scene, objective, previous=sticky, stickiness=0.02)
        assert sticky.value <= 1.02 * solve(scene, objective).value + 1e-12


@pytest.mark.parametrize('objective', ['sum_of_errors', 'bottleneck_error'])
@pytest.mark.parametrize('targets', [60, 130])
def test_after_a_step_far_fewer_cameras_switch_than_afresh(objective, targets, ticking_clock):
    first, options = make_scene('scattered', targets), {'time_limit': 0.05}
    earlier = solve(first, objective, **options)
    steps = np.random.default_rng(0).normal(0, 0.3, first.targets.positions.shape)
    scene = Scene(first.cameras, first.targets.positions + steps)
    fresh = solve(scene, objective, **options)
    sticky = solve(scene, objective, previous=earlier, stickiness=0.02, **options)
    oracle.check_valid(scene, sticky)
    assert sticky.value <= 1.03 * fresh.value
    assert sticky.switches_since(earlier) <= 0.6 * fresh.switches_since(earlier)
