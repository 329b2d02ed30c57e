import numpy as np
import pytest
from hypothesis import given

from foa_ros import Cameras, Scene, solve
from foa_ros.tracking.triangulation import NoFixError, Triangulator, target_number, triangulate
from support.scenes import seeds


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@given(seeds)
def test_true_rays_meet_at_the_target_with_the_error_that_the_solver_predicts(seed):
    rng = np.random.default_rng(seed)
    *origins, target = rng.uniform(0, 100, (3, 3)) + np.array([5e5, 4e6, 0])
    noise = rng.uniform(1e-4, 1e-2, 2)
    fix = triangulate(np.array(origins), unit(target - origins), noise, 0.0)
    assert fix.position == pytest.approx(target, abs=1e-5)
    assert fix.error == pytest.approx(
        solve(Scene(Cameras(origins, bearing_noise=noise), [target])).value
    )


@pytest.mark.parametrize(
    ('directions', 'refusal'),
    [
        ([[0, 1, 0], [-0.001, 1, 0]], 'parallel'),
        ([[1, 0, 0], [-1, 0, 0]], 'parallel'),
        ([[-1, 1, 0], [1, 1, 0]], 'behind'),
        ([[1, 1, 0], [1, -1, 0]], 'behind'),
    ],
)
def test_rays_that_locate_nothing_are_refused(directions, refusal):
    with pytest.raises(NoFixError, match=refusal):
        triangulate(
            np.array([[0.0, 0, 0], [9, 0, 0]]), unit(np.array(directions)), np.ones(2), 0.01
        )


def test_only_bearings_of_the_same_moment_are_joined():
    cameras, triangulator = Cameras([[0, 0, 0], [2, 0, 0]]), Triangulator()
    triangulator.add('camera_0', 'a', np.array([1.0, 1, 0]), 0.0)
    triangulator.add('camera_1', 'a', np.array([-1.0, 1, 0]), 0.2)
    assert not triangulator.locate(cameras, 0.2, 0.05, 0.01)
    triangulator.add('camera_0', 'a', np.array([1.0, 1, 0]), 0.21)
    assert triangulator.locate(cameras, 0.21, 0.05, 0.01)['a'].position == pytest.approx([1, 1, 0])


def test_any_name_has_a_number_that_fits_a_cloud():
    assert target_number('target_12') == target_number('12') == 12
    assert all(0 <= target_number(name) < 2**32 for name in ('truck', '9' * 5000, '²'))
