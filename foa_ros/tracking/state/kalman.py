"""An interacting multiple model (IMM) Kalman filter, for many targets at once.

Each target has four constant-velocity models, from standing to abrupt, weighted by how well each
has predicted its measurements. So neither a walker nor a drone needs tuning. A ray is a linear
measurement of the two directions across it, with a noise of σ times the distance.

A state is an array of shape `STATE_SHAPE`: for each model, and then for their mixture, a weight, a
mean (position, velocity) and a covariance. A measurement is seven numbers: a point, a direction
that is zero unless it is a ray from that point, and σ in metres or radians. Inside, targets run
along the last axis, where NumPy is fastest.
"""

from dataclasses import dataclass

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import axes_across

DEFAULT_MAX_SPEED = 40.0
RAY_GATE = 25.0  # squared Mahalanobis distance; a true ray exceeds it 4 times in a million

# The models are standing, steady, turning and abrupt, for targets of up to DEFAULT_MAX_SPEED.
_HORIZONTAL_NOISE = np.array([1e-4, 0.05, 4.0, 100.0])  # white acceleration, in m²/s³
_VERTICAL_NOISE = np.array([1e-4, 0.005, 0.4, 30.0])
_FIRST_SPEED = np.array([0.0, 1.5, 13.0, 13.0])  # σ of a new target's velocity on each axis
_FIRST_CLIMB = np.array([0.0, 0.3, 4.0, 13.0])
_FIRST_WEIGHTS = np.array([0.2, 0.3, 0.45, 0.05])
_MEAN_STAY = np.array([60.0, 4.0, 6.0, 0.3])  # seconds
_MOST_LEAVING = np.array([0.1, 0.3, 0.5, 0.9])  # in one step, however long: rare fixes still teach
_NEXT_MODEL = np.array(
    [[0, 0.6, 0.37, 0.03], [0.2, 0, 0.77, 0.03], [0.05, 0.92, 0, 0.03], [0.1, 0.4, 0.5, 0]]
)

MODELS = len(_MEAN_STAY)
STATE_SHAPE = (MODELS + 1, 1 + 6 + 36)
_NOISE = np.column_stack([_HORIZONTAL_NOISE, _HORIZONTAL_NOISE, _VERTICAL_NOISE])[..., None]
_AXES, _EYE = np.arange(3), np.eye(MODELS)[..., None]


@dataclass
class Belief:
    """The models of n targets."""

    weights: Floats  # (MODELS, n)
    means: Floats  # (MODELS, 6, n)
    covariances: Floats  # (MODELS, 6, 6, n)

    def mean(self) -> Floats:
        # Summing differences keeps a position exact where the models agree.
        apart = self.means - self.means[0]
        return np.asarray(self.means[0] + (self.weights[:, None] * apart).sum(axis=0))

    def mixture(self) -> tuple[Floats, Floats]:
        """One mean of shape (6, n) and one covariance of shape (6, 6, n)."""
        mean = self.mean()
        apart = self.means - mean
        moments = self.covariances + apart[:, :, None] * apart[:, None]
        return mean, np.einsum('kn,kabn->abn', self.weights, moments)

    def states(self) -> Floats:
        count = self.weights.shape[1]
        mean, covariance = self.mixture()
        packed = np.ones((*STATE_SHAPE, count))
        packed[:-1, 0], packed[:-1, 1:7], packed[-1, 1:7] = self.weights, self.means, mean
        packed[:-1, 7:] = self.covariances.reshape(MODELS, 36, count)
        packed[-1, 7:] = covariance.reshape(36, count)
        return np.ascontiguousarray(packed.transpose(2, 0, 1))


def first_states(
    positions: Floats, spreads: Floats, max_speed: float, velocity: Floats | None = None
) -> Floats:
    """New targets, at about these positions; a `velocity` is a rough guess for all."""
    count, scale = len(positions), max_speed / DEFAULT_MAX_SPEED
    means, covariances = np.zeros((MODELS, 6, count)), np.zeros((MODELS, 6, 6, count))
    means[:, :3] = positions.T
    speeds = scale * np.column_stack([_FIRST_SPEED, _FIRST_SPEED, _FIRST_CLIMB])
    if velocity is not None:
        means[2:, 3:] = velocity[:, None]
        speeds[2:] += np.linalg.norm(velocity) / 4
    covariances[:, _AXES, _AXES] = spreads**2
    covariances[:, _AXES + 3, _AXES + 3] = speeds[..., None] ** 2
    return Belief(np.tile(_FIRST_WEIGHTS[:, None], count), means, covariances).states()


def summary(states: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Of the mixtures: positions, velocities, and the σ of each on its worst axis."""
    mixed = states[:, -1]
    variances = np.maximum(mixed[:, 7::7], 0.0)
    spreads = np.sqrt(variances[:, :3].max(axis=1)), np.sqrt(variances[:, 3:].max(axis=1))
    return mixed[:, 1:4], mixed[:, 4:7], *spreads


def predict(states: Floats, seconds: Floats, max_speed: float) -> Belief:
    """Negative `seconds` look back, with the same growth of doubt as ahead."""
    packed, span = np.ascontiguousarray(states.transpose(1, 2, 0)), np.abs(seconds)
    leaving = np.minimum(-np.expm1(-span / _MEAN_STAY[:, None]), _MOST_LEAVING[:, None])[:, None]
    flows = packed[:-1, :1] * (_EYE * (1 - leaving) + _NEXT_MODEL[..., None] * leaving)
    weights = flows.sum(axis=0)
    flows /= weights
    centre = packed[-1, 1:7]
    apart = packed[:-1, 1:7] - centre
    moments = packed[:-1, 7:].reshape(MODELS, 6, 6, -1) + apart[:, :, None] * apart[:, None]
    apart = np.einsum('ijn,ian->jan', flows, apart)
    covariances = np.einsum('ijn,iabn->jabn', flows, moments) - apart[:, :, None] * apart[:, None]
    means = centre + apart
    means[0, 3:] = covariances[0, 3:] = covariances[0, :, 3:] = 0.0
    means[:, :3] += seconds * means[:, 3:]
    covariances[:, :3] += seconds * covariances[:, 3:]
    covariances[:, :, :3] += seconds * covariances[:, :, 3:]
    noise = _NOISE * ((max_speed / DEFAULT_MAX_SPEED) ** 2 * span)
    covariances[:, _AXES, _AXES] += noise * (span**2 / 3)
    covariances[:, _AXES, _AXES + 3] += noise * (seconds / 2)
    covariances[:, _AXES + 3, _AXES] += noise * (seconds / 2)
    covariances[:, _AXES + 3, _AXES + 3] += noise
    return Belief(weights, means, covariances)


def correct(belief: Belief, measurements: Floats) -> Floats:
    """Apply one measurement to each target, in place, and return how badly each fitted.

    That is the squared Mahalanobis distance under the model that suits it best, and is infinite for
    a ray that points away from its target.
    """
    columns = measurements.T
    point, direction, noise = columns[:3], columns[3:6], columns[6]
    is_ray = direction.any(axis=0)
    distance = ((belief.mean()[:3] - point) * direction).sum(axis=0)
    variance = (noise * np.where(is_ray, distance, 1.0)) ** 2 + 1e-18
    axes = list(axes_across(direction))
    if not is_ray.all():
        axes.append(np.outer([0.0, 0.0, 1.0], ~is_ray))
    misfits, log_weights = np.zeros_like(belief.weights), np.log(belief.weights)
    for axis in axes:  # one after the other, which needs no inverse
        cross = np.einsum('kabn,an->kbn', belief.covariances[:, :3], axis)
        doubt = np.abs(np.einsum('kan,an->kn', cross[:, :3], axis))
        total = doubt + np.maximum(variance, 1e-9 * doubt)  # more precision would be rounded away
        innovation = np.einsum('kan,an->kn', point - belief.means[:, :3], axis)
        belief.means += cross * (innovation / total)[:, None]
        cross /= np.sqrt(total)[:, None]
        belief.covariances -= cross[:, :, None] * cross[:, None]
        misfits += innovation**2 / total
        log_weights -= np.log(total) / 2
    log_weights -= misfits / 2
    weights = np.exp(np.maximum(log_weights - log_weights.max(axis=0), -30.0))
    belief.weights = weights / weights.sum(axis=0)
    return np.where(is_ray & (distance <= 0), np.inf, misfits.min(axis=0))


def ray_fits(
    belief: Belief, origin: Floats, directions: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """For (m, 3) rays from one origin and n targets: misfits and log densities, each (m, n).

    The density is per steradian, so that it compares with that of false detections.
    """
    axes = axes_across(directions.T)
    offsets = belief.means[:, :3] - origin[:, None]
    distances = directions @ (belief.mean()[:3] - origin[:, None])
    first, second = np.einsum('iam,kan->ikmn', axes, offsets)
    spread = np.einsum('iam,kabn->ikmbn', axes, belief.covariances[:, :3, :3])
    (a, b), (_, c) = np.einsum('ikmbn,jbm->ijkmn', spread, axes)
    variance = (noise[:, None] * distances) ** 2 + 1e-18
    a, c = np.abs(a) + variance, np.abs(c) + variance
    determinant = np.maximum(a * c - b * b, variance**2)
    misfits = np.abs(c * first**2 - 2 * b * first * second + a * second**2) / determinant
    densities = np.exp(-np.minimum(misfits, 400.0) / 2) / (2 * np.pi * np.sqrt(determinant))
    density = (belief.weights[:, None] * densities).sum(axis=0) * distances**2
    return np.where(distances > 0, misfits.min(axis=0), np.inf), np.log(density + 1e-300)
