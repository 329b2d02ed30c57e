"""Belief propagation: how likely each target is to get each camera, given weights on its pairs.

Prices alone leave a target torn between rival pairs. Beliefs also know that a camera's offer
to one target excludes that target's own demand, and feeding them back makes them settle.
"""

import numpy as np
from scipy.sparse import csr_matrix

from foa_ros.model.arrays import Bools, Floats, Ints

_SLACK = 0.05  # added to a camera's usage and to its supply, to bound a step
MAX_PRICE = 150.0  # prices are logarithms, and four such factors still fit in a float
_IDLE = 0.1  # the weight of a camera's staying idle, where one may
_FEEDBACK = (0.3, 0.03)  # the belief that is added to each before it is fed back: first and last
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
        self._idle = _IDLE if camera_count > 2 * len(cameras) else _TINY

    def weigh(self, weights: Floats) -> None:
        """One for each of `cells`, in place of 1."""
        self._weights.data = weights

    def balanced(
        self, prices: Floats, steps: int, momentum: float, liking: Floats | float = 1.0
    ) -> Floats:
        """Prices nearer to those at which no camera is wanted twice: Sinkhorn's iteration."""
        change = np.zeros(self._count)
        for _ in range(steps):
            usage = self._by_camera(self._demand(np.exp(-prices)[self._cameras] * liking))
            change = np.log((usage + _SLACK) / (1 + _SLACK)) + momentum * change
            moved = np.minimum(np.maximum(prices + change, 0.0), MAX_PRICE)
            prices, change = moved, moved - prices
        return prices

    def beliefs(self, prices: Floats, steps: int, liking: Floats | float = 1.0) -> Floats:
        """For each of `cameras`; a target's add up to 2. `liking` multiplies a camera's weight."""
        offers = np.exp(-prices)[self._cameras]
        beliefs = self._demand(offers * liking)
        for doubt in np.geomspace(*_FEEDBACK, steps).tolist():
            bids = beliefs / ((1 + _TINY - beliefs) * offers)
            rivals = (self._by_camera(bids) * (1 + _TINY) + self._idle)[self._cameras] - bids
            offers = 1 / np.minimum(rivals, _EXTREME)
            beliefs = self._demand(offers * liking * (beliefs + doubt))
        return beliefs

    def _demand(self, appeal: Floats) -> Floats:
        wanted: Floats = (self._weights @ appeal.ravel()).reshape(appeal.shape)
        wanted *= appeal
        wanted *= 2 / (wanted.sum(axis=1, keepdims=True) + 1e-300)
        return wanted

    def _by_camera(self, amounts: Floats) -> Floats:
        return np.asarray(np.bincount(self._cameras.ravel(), amounts.ravel(), self._count), float)
