"""Belief propagation: how likely each target is to get each camera, given weights on its pairs.

Prices alone leave a target torn between rival pairs. Beliefs also know that a camera's offer
to one target excludes that target's own demand, and reinforcement makes them settle.
"""

import numpy as np
from scipy.sparse import csr_matrix

from foa_ros.algorithms.matching.sinkhorn import sinkhorn
from foa_ros.algorithms.search.belief_propagation import params
from foa_ros.model.arrays import Bools, Floats, Ints

_TINY, _EXTREME = 1e-9, 1e40


class PairGraph:
    """The `usable` pairs of a (targets, width, width) table over each target's `cameras`."""

    def __init__(self, cameras: Ints, camera_count: int, usable: Bools) -> None:
        self._cameras, self._count = cameras, camera_count
        size, width = cameras.size, cameras.shape[1]
        self.cells = np.flatnonzero(usable)
        rows, columns = np.divmod(self.cells.astype(np.int32), np.int32(width))
        columns += rows // width * width
        starts = np.searchsorted(rows, np.arange(size + 1, dtype=np.int32)).astype(np.int32)
        self._weights = csr_matrix((np.ones(len(rows)), columns, starts), shape=(size, size))
        self._idle = params.IDLE_WEIGHT if camera_count > 2 * len(cameras) else _TINY

    def weigh(self, weights: Floats) -> None:
        """One for each of `cells`, in place of 1."""
        self._weights.data = weights

    def balanced(self, prices: Floats, steps: int, bias: Floats | float = 1.0) -> Floats:
        """Prices, in temperatures, nearer to those at which no camera is wanted twice."""

        def usage_at(weights: Floats) -> Floats:
            return self._by_camera(self._demand(weights[self._cameras] * bias))

        return sinkhorn(usage_at, prices, steps)

    def beliefs(self, prices: Floats, steps: int, bias: Floats | float = 1.0) -> Floats:
        """For each of `cameras`; a target's add up to 2. `bias` multiplies a camera's weight."""
        offers = np.exp(-prices)[self._cameras]
        beliefs = self._demand(offers * bias)
        for doubt in np.geomspace(*params.REINFORCEMENT, steps).tolist():
            bids = beliefs / ((1 + _TINY - beliefs) * offers)
            rivals = (self._by_camera(bids) * (1 + _TINY) + self._idle)[self._cameras] - bids
            offers = 1 / np.minimum(rivals, _EXTREME)
            beliefs = self._demand(offers * bias * (beliefs + doubt))
        return beliefs

    def _demand(self, offers: Floats) -> Floats:
        wanted: Floats = (self._weights @ offers.ravel()).reshape(offers.shape)
        wanted *= offers
        wanted *= 2 / (wanted.sum(axis=1, keepdims=True) + 1e-300)
        return wanted

    def _by_camera(self, amounts: Floats) -> Floats:
        return np.asarray(np.bincount(self._cameras.ravel(), amounts.ravel(), self._count), float)
