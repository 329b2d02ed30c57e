"""One Kalman filter over the errors of all cameras and 3-D sources.

Each source has a number, a mean and its own block of the covariance. Those in doubt that have
shared targets are also linked in one joint covariance, which holds what a layout cannot tell.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.spatial.transform import Rotation

from foa_ros.fleet.errors import DRIFT, FOCAL, LAG, POSE, SHIFT, SIZE, TURN
from foa_ros.model.arrays import Bools, Floats, Ints

MAX_LINKED = 256  # an update costs the square of their number
_UNLINKED = -1  # the last place of the joint covariance, which holds zeros
_SPARED = 10.0  # seconds since its last lesson, for which a source keeps its place
_COASTING = 60.0  # seconds for which a drift is believed to go on unseen
_LOST_CLOCK = 0.05  # σ in seconds, at which that ends too: standing targets tell no time
_WANDER = np.zeros(SIZE)  # σ in an hour
_WANDER[TURN], _WANDER[SHIFT] = math.radians(0.03), 0.01
_WANDER[[LAG, DRIFT, FOCAL]] = 0.01, 5e-5, 5e-4
_AXES = np.arange(SIZE)


class Lesson(NamedTuple):
    """Measurements of unit variance: `slopes` times the errors of those sources is `values`."""

    numbers: Ints  # (m, k)
    slopes: Floats  # (m, k, SIZE)
    values: Floats


class ErrorFilter:
    """The means are applied to the rays, so each lesson is about what is left of the errors.

    A camera goes by its id, and a 3-D source by a tuple of its name. `doubts_of` gives their σ.
    """

    def __init__(self, doubts_of: Callable[[Hashable], Floats]) -> None:
        self._doubts_of = doubts_of
        self.numbers: dict[Hashable, int] = {}
        self.sources: list[Hashable] = []  # by their numbers
        self.is_camera: Bools = np.zeros(0, bool)
        self.drifting: Floats = np.zeros((0, 6, 6))  # the covariance of what drifts in a `POSE`
        self.means, self.blocks = np.zeros((0, SIZE)), np.zeros((0, SIZE, SIZE))
        self.most = np.zeros((0, SIZE))  # the variances up to which wandering adds doubt
        self.places, self.taught = np.zeros(0, int), np.zeros(0)
        self.joint = np.zeros((1, SIZE, 1, SIZE))

    @property
    def is_doubted(self) -> Bools:
        return np.asarray(self.most.any(axis=1))

    def numbers_of(self, sources: Iterable[Hashable]) -> Ints:
        numbers = [self.numbers.setdefault(source, len(self.numbers)) for source in sources]
        if (more := len(self.numbers) - len(self.means)) > 0:
            self.sources = list(self.numbers)
            self.is_camera = np.array([isinstance(source, str) for source in self.sources])
            self.drifting = np.pad(self.drifting, [(0, more), (0, 0), (0, 0)])
            self.means, self.blocks, self.most = (
                np.concatenate([own, np.zeros((more, *own.shape[1:]))])
                for own in (self.means, self.blocks, self.most)
            )
            self.places = np.append(self.places, np.full(more, _UNLINKED))
            self.taught = np.append(self.taught, np.full(more, -np.inf))
            self.restart(self.sources[-more:])
        return np.array(numbers, dtype=int)

    def doubt(self, numbers: Ints, sigmas: Floats) -> None:
        """Their errors may have changed by that much."""
        variances = np.broadcast_to(sigmas**2, (len(numbers), SIZE))
        self.most[numbers] = np.maximum(self.most[numbers], variances)
        self._widen(numbers, variances)

    def restart(self, sources: Sequence[Hashable]) -> None:
        self._unlink(numbers := self.numbers_of(sources))
        self.means[numbers] = self.blocks[numbers] = self.most[numbers] = 0.0
        self.drifting[numbers] = 0.0
        self.doubt(numbers, np.reshape([*map(self._doubts_of, sources)], (-1, SIZE)))

    def restore(
        self, numbers: Ints, means: Floats, most: Floats, blocks: Floats, shared: Floats
    ) -> None:
        """Sources that are not yet linked. Any two covary by the product of their `shared`."""
        self.means[numbers], self.most[numbers], self.blocks[numbers] = means, most, blocks
        self.link(numbers[shared.any(axis=(1, 2))], -np.inf)
        factor = np.zeros((len(self.joint), *shared.shape[1:]))
        factor[self.places[numbers]], factor[_UNLINKED] = shared, 0.0
        cross, places = np.tensordot(factor, factor, (2, 2)), np.arange(len(factor))
        cross[places, :, places] = 0.0
        self.joint += cross

    def advance(self, seconds: float, now: float) -> None:
        is_followed = (now - self.taught < _COASTING) & (self.blocks[:, LAG, LAG] < _LOST_CLOCK**2)
        steps = seconds * is_followed
        self.means[:, LAG] += steps * self.means[:, DRIFT]
        self.blocks[:, LAG] += steps[:, None] * self.blocks[:, DRIFT]
        self.blocks[:, :, LAG] += steps[:, None] * self.blocks[:, :, DRIFT]
        by_place = np.zeros(len(self.joint))
        by_place[self.places] = steps
        self.joint[:, LAG] += by_place[:, None, None] * self.joint[:, DRIFT]
        self.joint[..., LAG] += by_place * self.joint[..., DRIFT]
        room = np.maximum(self.most - self.blocks[:, _AXES, _AXES], 0.0)
        self._widen(np.arange(len(room)), np.minimum(_WANDER**2 * seconds / 3600, room))

    def drift(self, stated: Floats, kept: float) -> Floats:
        """Let what is `drifting` keep that correlation, and take on the `stated` covariances.

        The more of an axis's doubt lasts, the slower it is forgotten. A doubt that shrinks takes
        as much of the error with it, as in a robot's own filter. Returns the changes of the means.
        """
        changes = np.zeros_like(self.means)
        if not len(numbers := np.flatnonzero((self.drifting + stated).any(axis=(1, 2)))):
            return changes
        parts = np.array([self.drifting[numbers], stated[numbers]])
        variances = np.einsum('knii->kni', parts)
        totals = np.maximum(variances, self.most[numbers, POSE]) + 1e-30
        shares = np.sqrt(1 - (1 - kept**2) * variances[0] / totals[0])
        shares *= np.minimum(totals[1] / totals[0], 1.0)
        before, after = parts + (totals - variances)[..., None] * np.eye(6)
        strengths, modes = np.linalg.eigh(after - before * shares[:, None] * shares[..., None])
        noise = modes * np.maximum(strengths, 0.0)[:, None] @ modes.swapaxes(1, 2)
        factors, by_place = np.ones_like(self.means), np.ones((len(self.joint), SIZE))
        factors[numbers, POSE] = shares
        by_place[self.places] = factors
        changes = self.means * (factors - 1)
        self.means += changes
        self.blocks *= factors[:, None] * factors[..., None]
        self.blocks[numbers, POSE, POSE] += noise
        self.joint *= by_place[..., None, None] * by_place
        linked = numbers[self.places[numbers] != _UNLINKED]
        self.joint[self.places[linked], :, self.places[linked]] = self.blocks[linked]
        self.drifting = stated
        return changes

    def covariances(self, numbers: Ints) -> Floats:
        """For each row of k numbers, of shape (k * SIZE, k * SIZE)."""
        places, (count, k) = self.places[numbers], numbers.shape
        found = self.joint[places[:, :, None], :, places[:, None]]
        found[:, np.arange(k), np.arange(k)] = self.blocks[numbers]
        return np.asarray(found.transpose(0, 1, 3, 2, 4).reshape(count, k * SIZE, k * SIZE))

    def crossed(self, owners: Ints, numbers: Ints, gains: Floats, count: int) -> Floats:
        """The covariance of all places with `count` vectors, each the sum of its gains' effects."""
        rows = owners[:, None] * gains.shape[1] + np.arange(gains.shape[1])
        whole = self._sparse(rows, numbers[:, None], gains, count * gains.shape[1])
        return np.asarray(whole @ self._flat).reshape(count, gains.shape[1], -1, SIZE)

    def turns_given_each(self, numbers: Ints) -> Floats:
        """The covariance of each one's turn, were all errors of another known: (n, n, 3, 3)."""
        places, blocks = self.places[numbers], self.blocks[numbers]
        scales = 1 / np.sqrt(np.abs(blocks[:, _AXES, _AXES]) + 1e-30)[..., None]
        inverse = np.linalg.inv(blocks * scales * scales.swapaxes(1, 2) + 1e-9 * np.eye(SIZE))
        cross = self.joint[:, TURN][places[:, None], :, places] * scales.swapaxes(1, 2)
        return np.asarray(blocks[:, None, TURN, TURN] - cross @ inverse @ cross.swapaxes(2, 3))

    def link(self, numbers: Ints, now: float) -> Bools:
        """Which sources can be learnt from. When places run out, those long unused yield theirs."""
        self.taught[numbers] = now
        new = np.unique(numbers[self.is_doubted[numbers] & (self.places[numbers] == _UNLINKED)])
        if (excess := len(new) + (self.places != _UNLINKED).sum() - MAX_LINKED) > 0:
            idle = np.flatnonzero((self.places != _UNLINKED) & (self.taught < now - _SPARED))
            self._unlink(idle[np.argsort(self.taught[idle], kind='stable')[:excess]])
        if len(new := new[: MAX_LINKED - (self.places != _UNLINKED).sum()]):
            free = np.setdiff1d(np.arange(MAX_LINKED), self.places)[: len(new)]
            more = max(free[-1] + 2 - len(self.joint), 0)
            self.joint = np.pad(self.joint, [(0, more), (0, 0)] * 2)
            self.places[new], self.joint[free, :, free] = free, self.blocks[new]
        return np.asarray(~self.is_doubted | (self.places != _UNLINKED))

    def share(self, numbers: Ints, axis: int, sigma: float) -> None:
        """One change of that σ may have befallen all these linked sources together."""
        places = self.places[numbers]
        self.joint[places[:, None], axis, places, axis] += sigma**2
        self.blocks[numbers, axis, axis] += sigma**2

    def learn(self, lessons: Sequence[Lesson]) -> Floats:
        """Returns by how much each source's mean has changed."""
        values, linked = np.concatenate([own.values for own in lessons]), self.places != _UNLINKED
        whole = sparse.vstack(
            [
                self._sparse(np.arange(len(own))[:, None], numbers, slopes, len(own))
                for numbers, slopes, own in lessons
            ],
            format='csr',
        )
        crossed = whole @ self._flat
        spread = whole @ crossed.T
        spread += np.diag(1 + 1e-9 * np.abs(np.diag(spread)))
        root = linalg.cholesky(spread, lower=True)
        gains, values = (linalg.solve_triangular(root, b, lower=True) for b in (crossed, values))
        self.joint -= (gains.T @ gains).reshape(self.joint.shape)
        self.blocks[linked] = self.joint[self.places[linked], :, self.places[linked]]
        changes = (values @ gains).reshape(-1, SIZE)[self.places]
        turns = Rotation.from_rotvec(changes[:, TURN]) * Rotation.from_rotvec(self.means[:, TURN])
        self.means += changes
        self.means[:, TURN] = turns.as_rotvec()
        return np.asarray(changes)

    @property
    def _flat(self) -> Floats:
        return self.joint.reshape(len(self.joint) * SIZE, -1)

    def _sparse(self, rows: Ints, numbers: Ints, values: Floats, count: int) -> sparse.csr_matrix:
        columns = (self.places[numbers] % len(self.joint))[..., None] * SIZE + _AXES
        at = (np.broadcast_to(own, values.shape).ravel() for own in (rows[..., None], columns))
        return sparse.csr_matrix((values.ravel(), tuple(at)), (count, len(self.joint) * SIZE))

    def _widen(self, numbers: Ints, variances: Floats) -> None:
        self.blocks[numbers[:, None], _AXES, _AXES] += variances
        places = self.places[numbers, None]
        self.joint[places, _AXES, places, _AXES] += variances * (places != _UNLINKED)

    def _unlink(self, numbers: Ints) -> None:
        places = np.unique(self.places[numbers])
        self.joint[places] = self.joint[:, :, places] = 0.0
        self.places[numbers] = _UNLINKED
