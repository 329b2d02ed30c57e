"""The assignment problem on smooth matrices, where SciPy alone is slow.

Subtracting a price from each column leaves the optimum of a square problem where it is. With
prices near the optimal duals, SciPy's augmenting paths are short. Sinkhorn's iteration finds such
prices, and only the speed depends on how good they are.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from foa_ros.model.arrays import Floats, Ints

_MIN_SIZE = 120  # below this, pricing costs more than it saves
_SAMPLE = 64
_COLD_SOFTNESS = (0.5, 0.1, 0.02, 0.004)  # shares of the matrix's spread
_WARM_SOFTNESS = (0.004,)
_SWEEPS = 10
_OVERSHOOT = 1.5
_TINY = np.float32(1e-20)


def assign_rows(cost: Floats, prices: Floats | None = None) -> tuple[Ints, Floats | None]:
    """The cheapest distinct column for each row, and column prices for a similar matrix.

    Raises ValueError if infinite costs leave no such choice. May overwrite `cost`.
    """
    rows, columns = cost.shape
    if rows < _MIN_SIZE or not rows <= columns <= 1.5 * rows:
        if rows > columns:
            raise ValueError('more rows than columns')
        return linear_sum_assignment(cost)[1], None
    if columns > rows:
        cost = np.vstack([cost, np.zeros((columns - rows, columns))])
    with np.errstate(all='ignore'):
        prices = _column_prices(cost, prices)
    if prices is not None:
        cost -= prices
    return linear_sum_assignment(cost)[1][:rows], prices


def _spread(cost: Floats) -> float:
    """The size of what is left of the costs when row and column effects are taken out."""
    step = max(1, len(cost) // _SAMPLE)
    sample = cost[::step, ::step]
    finite = np.isfinite(sample)
    sample = np.where(finite, sample, sample.max(where=finite, initial=0.0))
    return float((sample - sample.mean(axis=0) - sample.mean(axis=1)[:, None]).std())


def _column_prices(cost: Floats, earlier: Floats | None) -> Floats | None:
    spread = _spread(cost)
    if earlier is not None and np.isfinite(earlier).all():
        prices, schedule = earlier.copy(), _WARM_SOFTNESS[:]
    else:
        prices, schedule = cost.min(axis=0), _COLD_SOFTNESS[:]  # type: ignore[assignment]
    kernel = np.empty(cost.shape, dtype=np.float32)
    for share in schedule:
        softness = share * spread
        np.subtract(prices, cost, out=kernel, casting='same_kind')
        kernel -= kernel.max(axis=1, keepdims=True)
        kernel *= np.float32(1) / np.float32(softness)
        # The floor keeps subnormal numbers, which are slow, out of the products.
        np.exp(np.maximum(kernel, -40, out=kernel), out=kernel)
        row_scale = column_scale = np.ones(len(cost), dtype=np.float32)
        for sweep in range(_SWEEPS):
            step = _OVERSHOOT if sweep else 1.0
            row_scale = row_scale * (row_scale * (kernel @ column_scale) + _TINY) ** -step
            column_scale = column_scale * (column_scale * (row_scale @ kernel) + _TINY) ** -step
        prices += softness * np.log(column_scale)
    # Prices far larger than the costs would round the costs away.
    return prices if np.isfinite(prices).all() and np.ptp(prices) < 1e4 * spread else None
