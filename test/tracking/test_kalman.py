import numpy as np
import pytest
from hypothesis import given
from scipy.linalg import null_space
from scipy.stats import multivariate_normal

from foa_ros.tracking.state import kalman
from support.scenes import seeds


def textbook_update(mean, covariance, row):
    """One model by the matrix formulas, with SciPy's axes across the ray."""
    point, direction, noise, distance = row[:3], row[3:6], row[6], row[7]
    axes = null_space([direction]).T if direction.any() else np.eye(3)
    h = np.hstack([axes, np.zeros_like(axes)])
    s = h @ covariance @ h.T + np.eye(len(h)) * (noise * distance) ** 2
    gain, innovation = covariance @ h.T @ np.linalg.inv(s), axes @ point - h @ mean
    likelihood = multivariate_normal(cov=s).pdf(innovation)
    return mean + gain @ innovation, (np.eye(6) - gain @ h) @ covariance, likelihood


@given(seeds)
def test_a_correction_is_the_textbook_s_for_rays_and_points(seed):
    rng = np.random.default_rng(seed)
    places = rng.uniform(-50, 50, (2, 3))
    belief = kalman.predict(
        kalman.first_states(places, np.ones(2), 40.0), rng.uniform(0, 0.5, 2), 40.0
    )
    origin = rng.uniform(-50, 50, 3)
    way = places[0] + rng.normal(0, 0.5, 3) - origin
    rows = np.array([[*origin, *way / np.linalg.norm(way), 0.01], [*places[1] + 1, 0, 0, 0, 0.7]])
    distances = [(places[0] - origin) @ rows[0, 3:6], 1.0]
    before = belief.weights.copy(), belief.means.copy(), belief.covariances.copy()
    kalman.correct(belief, rows)
    for n, row in enumerate(np.column_stack([rows, distances])):
        models = [
            textbook_update(m[:, n], p[:, :, n], row) for m, p in zip(*before[1:], strict=True)
        ]
        means, covariances, likelihoods = map(np.array, zip(*models, strict=True))
        weights = before[0][:, n] * likelihoods
        assert belief.means[..., n] == pytest.approx(means, abs=1e-8)
        assert belief.covariances[..., n] == pytest.approx(covariances, abs=1e-8)
        assert belief.weights[:, n] == pytest.approx(weights / weights.sum(), abs=1e-8)


@given(seeds)
def test_the_fit_of_a_ray_is_that_which_a_correction_finds(seed):
    rng = np.random.default_rng(seed)
    place, origin = rng.uniform(-50, 50, (2, 3))
    belief = kalman.predict(
        kalman.first_states(place[None], np.ones(1), 40.0), np.full(1, 0.2), 40.0
    )
    way = place + rng.normal(0, 2, 3) - origin
    way /= np.linalg.norm(way)
    misfits, _ = kalman.ray_fits(belief, origin, way[None], np.array([0.002]))
    assert misfits[0] == pytest.approx(kalman.correct(belief, np.array([[*origin, *way, 0.002]])))
