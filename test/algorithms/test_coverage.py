import math

from hypothesis import given
from hypothesis import strategies as st

from foa_ros.algorithms.coverage_map import best_errors
from support import brute_force as oracle
from support.scenes import LAYOUTS, limited_scene, seeds


@given(st.sampled_from(LAYOUTS), seeds)
def test_the_best_error_is_that_of_the_best_allowed_pair(layout, seed):
    scene = limited_scene(layout, seed, 3, 20)
    options = oracle.options(scene, 'sum_of_errors')
    assert best_errors(scene) == oracle.close(
        [min(pairs.values(), default=math.inf) for pairs in options]
    )
