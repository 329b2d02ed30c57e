import numpy as np
import pytest
from hypothesis import given
from scipy.linalg import null_space
from scipy.stats import multivariate_normal

from foa_ros.fleet.rays import Frame, Ray
from foa_ros.tracking.rays.gate import Gate
from foa_ros.tracking.rays.triangulation import GATE
from foa_ros.tracking.state import kalman
from foa_ros.tracking.state.scoring import Tick
from support.scenes import seeds


def textbook_update(mean, covariance, rows, expected):
    """One model by the matrix formulas, with SciPy's axes across each ray."""
    matrices, readings, variances = [], [], []
    for row in rows:
        point, direction, noise, lag = row[:3], row[3:6], row[6], row[7]
        axes, distance = np.eye(3), 1
        if noise < 0:
            axes = direction[None]
        elif (
            direction.any()
        ):  # it is taken as a line towards the prediction, if that is near enough
            offset = expected[:3] + lag * expected[3:] - point
            distance, aside = offset @ direction, offset / np.linalg.norm(offset) - direction
            axes = null_space([direction + aside * min(4 * noise / np.linalg.norm(aside), 1)]).T
            point = point + distance * direction
        matrices.append(np.hstack([axes, lag * axes]))
        readings += [*axes @ point]
        variances += [(noise * distance) ** 2 + 4 * abs(lag) ** 3 / 3] * len(axes)
    h = np.vstack(matrices)
    s = h @ covariance @ h.T + np.diag(variances)
    gain, innovation = covariance @ h.T @ np.linalg.inv(s), readings - h @ mean
    likelihood = multivariate_normal(cov=s).pdf(innovation)
    return mean + gain @ innovation, (np.eye(6) - gain @ h) @ covariance, likelihood


def rays_near(place, count, rng, spread=0.3):
    origins = rng.uniform(-50, 50, (count, 3))
    ways = place + rng.normal(0, spread, (count, 3)) - origins
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    return np.column_stack([origins, ways, np.full(count, 0.01), rng.uniform(-0.05, 0, count)])


def belief_at(places, rng):
    first = kalman.first_states(places, np.ones(len(places)), 40.0, rng.normal(0, 3, 3))
    return kalman.predict(first, rng.uniform(0, 0.2, len(places)), 40.0)


@given(seeds)
def test_many_rays_ranges_and_points_at_once_are_the_textbook_s_correction(seed):
    rng = np.random.default_rng(seed)
    places = rng.uniform(-50, 50, (2, 3))
    belief, owners = belief_at(places, rng), np.array([0, 0, 0, 0, 1, 1, 1])
    point = [*places[1] + 1, 0, 0, 0, 0.7, -0.02]
    rows = np.vstack([rays_near(places[0], 4, rng), rays_near(places[1], 1, rng), point])
    rows = np.vstack([rows, [*places[1] - 2, *rows[4, 3:6], -1.5, -0.01]])
    before, expected = (belief.weights, belief.means, belief.covariances), belief.mean().T
    kalman.correct(belief, rows, owners, np.zeros(2), 40.0)
    for n in range(2):
        models = [
            textbook_update(m[:, n], p[:, :, n], rows[owners == n], expected[n])
            for m, p in zip(*before[1:], strict=True)
        ]
        means, covariances, likelihoods = map(np.array, zip(*models, strict=True))
        weights = before[0][:, n] * likelihoods
        assert belief.means[..., n] == pytest.approx(means, abs=1e-7)
        assert belief.covariances[..., n] == pytest.approx(covariances, abs=1e-7)
        assert belief.weights[:, n] == pytest.approx(weights / weights.sum(), abs=1e-7)


def gate_for(rows, belief):
    rays = [Ray(0.0, f'c{k}', '', row[:3], row[3:6], row[6]) for k, row in enumerate(rows)]
    return Gate(
        Tick([Frame(0.0, r.camera, r.origin, [r], 1e-3) for r in rays], rays, [], [], belief)
    )


@given(seeds)
def test_a_ray_given_all_the_others_fits_as_if_it_had_been_left_out(seed):
    rng = np.random.default_rng(seed)
    places = rng.uniform(-50, 50, (1, 3))
    gate = gate_for(rays_near(places[0], 4, rng), belief_at(places, rng))
    pairs = np.array([range(4), [0] * 4])
    one_by_one = [gate.given(np.delete(pairs, k, axis=1), pairs[:, [k]]) for k in range(4)]
    assert np.array(gate.given(pairs)) == pytest.approx(np.array(one_by_one)[..., 0].T, rel=1e-5)


@given(seeds)
def test_the_coarse_test_keeps_every_pair_that_passes_the_gate(seed):
    rng = np.random.default_rng(seed)
    places = rng.uniform(-20, 20, (5, 3))
    gate = gate_for(rays_near(places[0], 40, rng, spread=10), belief_at(places, rng))
    every = np.indices((40, 5)).reshape(2, -1)
    passing = {*map(tuple, every.T[gate.fits(every)[0] <= GATE])}
    assert set() < passing <= {*map(tuple, gate.candidates(np.arange(40)).T)}
