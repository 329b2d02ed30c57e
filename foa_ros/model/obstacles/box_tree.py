"""A bounding volume hierarchy, which many lines descend at once."""

import numpy as np
from scipy.spatial import cKDTree

from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.obstacles.base import span_in_box

_BRANCHES = 4
_PADDING = 1e-3  # metres, so that rounding cannot lose a line that grazes a box


class BoxTree:
    """Over boxes from `low` to `high`, both of shape (n, 3). Only heights may be infinite."""

    def __init__(self, low: Floats, high: Floats) -> None:
        # A k-d tree's order keeps neighbours together.
        centres = (low[:, :2] + high[:, :2]) / 2
        self._order = cKDTree(centres, leafsize=1).indices if len(low) else np.empty(0, dtype=int)
        low, high = low[self._order].T - _PADDING, high[self._order].T + _PADDING
        self._levels = [(low, high)]
        while low.shape[1] > _BRANCHES:
            groups = np.arange(0, low.shape[1], _BRANCHES)
            low = np.minimum.reduceat(low, groups, axis=1)
            high = np.maximum.reduceat(high, groups, axis=1)
            self._levels.append((low, high))

    def touched(self, starts: Floats, ends: Floats) -> tuple[Ints, Ints]:
        """The indices of a line and a box, for each line and each box that it touches."""
        line, box = np.arange(len(starts)), np.zeros(len(starts), dtype=int)
        origins, offsets = starts.T.copy(), (ends - starts).T.copy()
        for low, high in reversed(self._levels):
            line = np.repeat(line, _BRANCHES)
            box = (box[:, None] * _BRANCHES + np.arange(_BRANCHES)).ravel()
            exists = box < low.shape[1]
            line, box = line[exists], box[exists]
            enter, leave = span_in_box(
                *(array.take(line, axis=1) for array in (origins, offsets)),
                *(array.take(box, axis=1) for array in (low, high)),
            )
            line, box = line[enter <= leave], box[enter <= leave]
        return line, self._order[box]
