"""The binary search behind every bottleneck: its matching, its search and its bounds."""

from collections.abc import Callable

import numpy as np

from foa_ros.model.arrays import Floats


def least_threshold(candidates: Floats, holds: Callable[[float], bool | None]) -> float:
    """The least candidate above all at which `holds` was false; infinite if there is none.

    The candidates need not be sorted. `holds` ends the search early by returning None.
    """
    least = np.inf
    while len(candidates):
        half = (len(candidates) - 1) // 2
        middle = float(np.partition(candidates, half)[half])
        if (verdict := holds(middle)) is None:
            return float(candidates.min())
        if verdict:
            least, candidates = middle, candidates[candidates < middle]
        else:
            candidates = candidates[candidates > middle]
    return least
