import numpy as np
import pytest
from hypothesis import given

from foa_ros import Cameras, Scene, solve
from foa_ros.messages.clouds import target_number
from foa_ros.tracking.rays.triangulation import NoFixError, triangulate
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
    in_plane = solve(Scene(Cameras(origins, bearing_noise=noise), [target])).value
    across = ((noise * np.linalg.norm(target - origins, axis=1)) ** -2).sum() ** -0.5
    assert fix.error == pytest.approx(np.hypot(in_plane, across))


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


def test_any_name_has_a_number_that_fits_a_cloud():
    assert target_number('target_12') == target_number('12') == 12
    assert all(0 <= target_number(name) < 2**32 for name in ('truck', '9' * 5000, '²'))
