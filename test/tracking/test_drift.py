"""The filter's forgetting, against errors that really drift."""

import numpy as np
import pytest
from hypothesis import given

from foa_ros.fleet.errors import POSE, SIZE
from foa_ros.tracking.calibration.error_filter import ErrorFilter, Lesson
from support.scenes import seeds


def linked(lasting):
    errors = ErrorFilter(lambda _: np.append(np.full(6, lasting), np.full(3, 1e-3)))
    errors.link(errors.numbers_of('ab'), 0.0)
    return errors


def compare(errors, rng):
    """Learn something of the two cameras' shifts together."""
    slopes = np.zeros((2, 2, SIZE))
    slopes[..., 3:6] = rng.normal(0, 5, (2, 2, 3))
    errors.learn([Lesson(np.array([[0, 1]] * 2), slopes, rng.normal(size=2))])


def poses_of(errors):
    whole = errors.covariances(np.array([[0, 1]])).reshape(2, SIZE, 2, SIZE)
    return errors.means[:, POSE].ravel(), whole[:, POSE, :, POSE].reshape(12, 12)


@given(seeds)
def test_it_is_the_prediction_of_a_gauss_markov_process(seed):
    rng, errors = np.random.default_rng(seed), linked(0.0)
    roots = rng.normal(0, 0.1, (2, 6, 6))
    stated, kept = roots @ roots.swapaxes(1, 2), rng.uniform(0, 1)
    errors.drift(stated, 1.0)
    _, steady = poses_of(errors)
    assert steady[:6, :6] == pytest.approx(stated[0])
    compare(errors, rng)
    mean, covariance = poses_of(errors)
    errors.drift(stated, kept)
    assert poses_of(errors)[0] == pytest.approx(kept * mean)
    assert poses_of(errors)[1] == pytest.approx(kept**2 * covariance + (1 - kept**2) * steady)


@given(seeds)
def test_whatever_robots_state_the_covariance_stays_one_and_returns_to_the_larger_doubt(seed):
    rng, errors = np.random.default_rng(seed), linked(0.05)
    for _ in range(8):
        roots = rng.normal(0, 10 ** rng.uniform(-3, 0), (2, 6, 6)) * rng.integers(2, size=(2, 6, 1))
        errors.drift(roots @ roots.swapaxes(1, 2), rng.uniform(0, 1))
        compare(errors, rng)
        assert np.linalg.eigvalsh(poses_of(errors)[1])[0] > -1e-12
    for _ in range(60):
        errors.drift(np.array([0.04**2 * np.eye(6), 0.2**2 * np.eye(6)]), 0.1)
    mean, covariance = poses_of(errors)
    assert mean == pytest.approx(0, abs=1e-6)
    assert covariance == pytest.approx(np.diag(np.repeat([0.05**2, 0.2**2], 6)), abs=1e-8)
