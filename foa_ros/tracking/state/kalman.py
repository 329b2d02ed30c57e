"""An interacting multiple model (IMM) Kalman filter, for many targets at once.

Each target has four constant-velocity models, from standing to abrupt, weighted by how well each
has predicted its measurements. So neither a walker nor a drone needs tuning. A ray is a linear
measurement of the two directions across it, with a noise of σ times the distance.

A state is an array of shape `STATE_SHAPE`: for each model, and then for their mixture, a weight, a
mean (position, velocity) and a covariance. A measurement is eight numbers: a point, a direction
that is zero unless it is a ray from that point, σ in metres or radians, and its time. With a
negative σ it is a range: only the point's place along that direction counts. Inside, targets run
along the last axis, where NumPy is fastest.
"""

from dataclasses import dataclass

import numpy as np

from foa_ros.model.arrays import Floats, Ints

DEFAULT_MAX_SPEED = 40.0
SPAN = 0.05  # seconds over which a path counts as straight, so that its measurements are one batch
_NOISY = 4.0  # times a ray's σ
_FINEST = 1e-7  # share of a variance that a measurement can leave; less would be rounded away

# The models are standing, steady, turning and abrupt, for targets of up to DEFAULT_MAX_SPEED.
_HORIZONTAL_NOISE = np.array([1e-4, 0.05, 4.0, 100.0])  # white acceleration, in m²/s³
_VERTICAL_NOISE = np.array([1e-4, 0.005, 0.4, 30.0])
_FIRST_SPEED = np.array([0.0, 1.5, 13.0, 13.0])  # σ of a new target's velocity on each axis
_FIRST_CLIMB = np.array([0.0, 0.3, 4.0, 13.0])
_FIRST_WEIGHTS = np.array([0.2, 0.3, 0.45, 0.05])
# Between rare frames a walker strays from its course and comes back, at no change of velocity.
_SWAY, _MOST_SWAY = 1.1, 0.5  # in m/s², and in metres
_MEAN_STAY = np.array([60.0, 4.0, 6.0, 0.3])  # seconds
_MOST_LEAVING = np.array([0.1, 0.3, 0.5, 0.9])  # in one step, however long: rare fixes still teach
_NEXT_MODEL = np.array(
    [[0, 0.6, 0.37, 0.03], [0.2, 0, 0.77, 0.03], [0.05, 0.92, 0, 0.03], [0.1, 0.4, 0.5, 0]]
)

MODELS = len(_MEAN_STAY)
STATE_SHAPE = (MODELS + 1, 1 + 6 + 36)
_NOISE = np.column_stack([_HORIZONTAL_NOISE, _HORIZONTAL_NOISE, _VERTICAL_NOISE])[..., None]
_AXES, _EYE = np.arange(3), np.eye(MODELS)[..., None]
# Where `correct` finds the information matrix and vector among its sums.
_BLOCKS = np.block([[k + np.arange(9).reshape(3, 3) for k in row] for row in ((0, 12), (12, 24))])
_PULLS = np.array([9, 10, 11, 21, 22, 23])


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
    positions: Floats,
    spreads: Floats,
    max_speed: float,
    velocity: Floats | None = None,
    like: Floats | None = None,
) -> Floats:
    """New targets, at about these positions. A `velocity` is a rough guess for all.

    They likely move as the targets do whose states are `like`: walkers come among walkers.
    """
    count, scale = len(positions), max_speed / DEFAULT_MAX_SPEED
    means, covariances = np.zeros((MODELS, 6, count)), np.zeros((MODELS, 6, 6, count))
    means[:, :3] = positions.T
    speeds = scale * np.column_stack([_FIRST_SPEED, _FIRST_SPEED, _FIRST_CLIMB])
    if velocity is not None:
        means[2:, 3:] = velocity[:, None]
        speeds[2:] += np.linalg.norm(velocity) / 4
    covariances[:, _AXES, _AXES] = spreads**2
    covariances[:, _AXES + 3, _AXES + 3] = speeds[..., None] ** 2
    weights = _FIRST_WEIGHTS
    if like is not None and len(like):
        _, velocities, _, doubts = summary(like)
        known = velocities[doubts < _FIRST_SPEED[1] * scale]
        spread = np.maximum(speeds, 0.1 * scale)[:, None]
        fits = np.exp(-((known / spread) ** 2).sum(axis=2) / 2) / spread.prod(axis=2)
        fits = fits * weights[:, None] + 1e-300
        weights = (3 * weights + (fits / fits.sum(axis=0)).sum(axis=1)) / (3 + len(known))
    return Belief(np.tile(weights[:, None], count), means, covariances).states()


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
    covariances[1:, _AXES[:2], _AXES[:2]] += np.minimum(_SWAY * span**2, _MOST_SWAY) ** 2
    return Belief(weights, means, covariances)


def sums(values: Floats, owners: Ints, count: int) -> Floats:
    """Of (m, k) values, by their owner among `count`."""
    width = values.shape[1]
    places = (owners[:, None] * width + np.arange(width)).ravel()
    return np.asarray(np.bincount(places, values.ravel(), count * width), float).reshape(-1, width)


def _steadied(directions: Floats, offsets: Floats, noise: Floats) -> Floats:
    """Rays turned towards their targets' predictions, by as much as noise can explain.

    Noisy directions would cross near their own camera, and so draw a far target towards it.
    """
    aside = -offsets / (np.sqrt(np.einsum('mi,mi->m', offsets, offsets))[:, None] + 1e-300)
    aside -= directions
    reach = np.minimum(_NOISY * np.abs(noise), 0.2)
    shares = reach / np.maximum(np.sqrt(np.einsum('mi,mi->m', aside, aside)), reach + 1e-300)
    ways = directions + aside * (shares * directions.any(axis=1))[:, None]
    return np.asarray(ways / (np.sqrt(np.einsum('mi,mi->m', ways, ways))[:, None] + 1e-300))


def correct(belief: Belief, rows: Floats, owners: Ints, times: Floats, max_speed: float) -> None:
    """Apply any number of measurements to each target at once, in information form and in place.

    `owners` has each row's target, and `times` each target's time, within `SPAN` of its rows.
    """
    count, mean = len(times), belief.mean().T
    directions, lags = rows[:, 3:6], (rows[:, 7] - times[owners])[:, None]
    offsets = rows[:, :3] - mean[owners, :3] - lags * mean[owners, 3:]
    along = np.einsum('mi,mi->m', offsets, directions)
    is_range = rows[:, 6] < 0
    variances = (rows[:, 6] * np.where(directions.any(axis=1) & ~is_range, along, 1.0)) ** 2
    variances += (
        _HORIZONTAL_NOISE[2] * (max_speed / DEFAULT_MAX_SPEED) ** 2 / 3 * abs(lags[:, 0]) ** 3
    )
    floors = _FINEST * np.abs(belief.covariances[:, _AXES, _AXES]).max(axis=(0, 1)) + 1e-18
    misses, ways = offsets - along[:, None] * directions, _steadied(directions, offsets, rows[:, 6])
    across = np.eye(3) - ways[:, :, None] * ways[:, None]
    if is_range.any():
        across[is_range] = directions[is_range, :, None] * directions[is_range, None]
        misses[is_range] = offsets[is_range]
    terms = np.hstack([across.reshape(-1, 9), np.einsum('mij,mj->mi', across, misses)])
    terms /= np.maximum(variances, floors[owners])[:, None]
    moments = sums(np.hstack([terms, terms * lags, terms[:, :9] * lags**2]), owners, count)
    information, pulls = moments[:, _BLOCKS], moments[:, _PULLS, None]
    # From here on the axes are model, target, and the state's.
    priors = belief.covariances.transpose(0, 3, 1, 2)
    apart = (belief.means.transpose(0, 2, 1) - mean)[..., None]
    rest, growth = pulls - information @ apart, priors @ information + np.eye(6)
    covariances = np.linalg.solve(growth, priors)
    covariances = (covariances + covariances.swapaxes(2, 3)) / 2
    shifts = covariances @ rest
    gains = (apart * (pulls + rest) + shifts * rest).sum(axis=(2, 3)) - np.linalg.slogdet(growth)[1]
    log_weights = np.log(belief.weights) + gains / 2
    weights = np.exp(np.maximum(log_weights - log_weights.max(axis=0), -30.0))
    belief.weights = weights / weights.sum(axis=0)
    belief.means = belief.means + shifts[..., 0].transpose(0, 2, 1)
    belief.covariances = covariances.transpose(0, 2, 3, 1)
