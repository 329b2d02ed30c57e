"""Sinkhorn's iteration, as used by the presolve, the search and the Lagrangian bound.

Targets choose softly: an option's weight is exp(-(cost + prices) / temperature), normalised over
the target's options. Each step adds the logarithm of a camera's usage to its price, so that in the
end no camera is used more than once. As the temperature falls, the prices approach the optimal dual
variables of the linear relaxation.
"""

from collections.abc import Callable

import numpy as np

from foa_ros.algorithms.deadline import Deadline
from foa_ros.model.arrays import Floats

MAX_PRICE = 150.0  # four factors of exp(-price) still fit in a float
_SLACK = 0.05  # added to a usage and to its supply, to bound a step


def sinkhorn(
    usage_at: Callable[[Floats], Floats],
    prices: Floats,
    steps: int,
    deadline: Deadline | None = None,
    *,
    low: Floats | float = 0.0,
    high: float = MAX_PRICE,
    momentum: float = 0.8,
) -> Floats:
    """Better prices, in units of the temperature. `usage_at` takes exp(-prices)."""
    change = np.zeros_like(prices)
    for _ in range(steps):
        if deadline is not None and deadline.passed:
            break
        change = np.log((usage_at(np.exp(-prices)) + _SLACK) / (1 + _SLACK)) + momentum * change
        moved = np.minimum(np.maximum(prices + change, low), high)
        prices, change = moved, moved - prices
    return prices
