import numpy as np
import pytest
from hypothesis import given

from foa_ros import Cameras, Scene, TrackerSettings, solve
from foa_ros.fleet.rays import Ray
from foa_ros.messages.clouds import target_number
from foa_ros.tracking.rays.triangulation import Consensus
from support.scenes import seeds


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def consensus_of(origins, directions, noise, min_angle):
    rows = enumerate(zip(origins, unit(np.array(directions)), noise, strict=True))
    rays = [Ray(0.0, f'c{k}', 't', *row) for k, row in rows]
    return Consensus(rays, TrackerSettings(min_angle=min_angle))


@given(seeds)
def test_true_rays_meet_at_the_target_with_the_error_that_the_solver_predicts(seed):
    rng = np.random.default_rng(seed)
    *origins, target = rng.uniform(0, 100, (3, 3)) + np.array([5e5, 4e6, 0])
    noise = rng.uniform(1e-4, 1e-2, 2)
    fix = consensus_of(origins, target - origins, noise, 0.0).claim(0, np.arange(2))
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
    consensus = consensus_of([(0.0, 0, 0), (9, 0, 0)], directions, [1, 1], 0.01)
    assert refusal in consensus.cause
    assert not list(consensus.best_first())


@given(seeds)
def test_the_evidence_of_a_meeting_is_the_integral_over_all_places(seed):
    rng = np.random.default_rng(seed)
    origins = np.array([[-40.0, 0, 5], [0, -50, 5], [30, 30, 9]])
    ways = unit(unit(-origins) + rng.normal(0, 1e-3, (3, 3)))
    fix = consensus_of(origins, ways, [1e-3] * 3, 0.01).claim(0, np.arange(3))
    points = np.stack(np.meshgrid(*[np.linspace(-0.3, 0.3, 31)] * 3), axis=-1)[..., None, :]
    angles = np.linalg.norm(np.cross(unit(points - origins), ways), axis=-1)
    densities = (np.exp(-((angles / 1e-3) ** 2) / 2) / (2 * np.pi * 1e-6)).prod(axis=-1)
    integral = densities.sum() * (0.02 / fix.distance) ** 3
    assert fix.evidence == pytest.approx(np.log(integral), abs=0.02)


def test_any_name_has_a_number_that_fits_a_cloud():
    assert target_number('target_12') == target_number('12') == 12
    assert all(0 <= target_number(name) < 2**32 for name in ('truck', '9' * 5000, '²'))
