"""A Sinkhorn presolve for assignment problems on smooth matrices, where SciPy alone is slow.

Subtracting a price from each column leaves the optimum of a square problem where it is. With
prices near the optimal duals, SciPy's augmenting paths are short. Sinkhorn's iteration finds such
prices, and only the speed depends on how good they are. Any prices also give a lower bound.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from foa_ros.algorithms.matching.sinkhorn import sinkhorn
from foa_ros.algorithms.problem import WIDE_BLOCK, row_blocks
from foa_ros.model.arrays import Floats, Ints

_MIN_SIZE = 80  # below this, pricing costs more than it saves
_SAMPLE, _ROUGH_COLUMNS = 16, 100
_LEAST_TEMPERATURE = 0.0015  # a share of the matrix's spread
_COOLING = 4.0
_STEPS, _MOMENTUM = 8, 0.6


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


def least_cost(cost: Floats) -> tuple[float, Floats] | None:
    """A sum that no assignment of a square matrix is below, with the prices that prove it."""
    with np.errstate(all='ignore'):
        prices = _column_prices(cost, None, is_rough=True)
    if prices is None:
        return None
    blocks = row_blocks(*cost.shape, cells=WIDE_BLOCK)
    paid = sum((cost[rows] - prices).min(axis=1).sum() for rows in blocks)
    return float(paid + prices.sum()), prices


def _spread(cost: Floats) -> float:
    """The size of what is left of the costs when row and column effects are taken out."""
    step = max(1, len(cost) // _SAMPLE)
    sample = cost[::step, ::step]
    if not (finite := np.isfinite(sample)).all():
        sample = np.where(finite, sample, sample.max(where=finite, initial=0.0))
    rest = sample - sample.sum(axis=0) / len(sample)
    rest -= rest.sum(axis=1, keepdims=True) / len(sample)
    return float(np.linalg.norm(rest) / len(sample))


def _column_prices(cost: Floats, earlier: Floats | None, is_rough: bool = False) -> Floats | None:
    spread = _spread(cost)
    temperature = spread * max(_LEAST_TEMPERATURE, 1000 / len(cost) ** 2)
    if earlier is None or not np.isfinite(earlier).all():
        earlier = _rough_prices(cost, _COOLING * temperature, spread)
    prices = earlier if is_rough else _balanced(cost, earlier, temperature)[0]
    # Prices far larger than the costs would round the costs away.
    size = np.abs(cost[:: 1 + len(cost) // _SAMPLE].min(axis=1)).mean()
    return prices if np.abs(prices).max() < 1e4 * size else None


def _rough_prices(cost: Floats, least_temperature: float, spread: float) -> Floats:
    """Cool down on a sample of the columns; what the rows then pay implies every price."""
    is_dense = np.isfinite(cost.max())
    step = max(1, len(cost) // _ROUGH_COLUMNS) if is_dense else 1
    sample = np.ascontiguousarray(cost[:, step // 2 :: step])
    prices = sample.mean(axis=0) if is_dense else sample.min(axis=0)
    paid: Floats = np.zeros(len(cost))
    for temperature in least_temperature * _COOLING ** np.array([3, 2, 1, 0]):
        if temperature < 0.4 * spread:
            prices, paid = _balanced(sample, prices, temperature)
    if step == 1:
        return np.asarray(prices)
    blocks = row_blocks(*cost.shape, cells=WIDE_BLOCK)
    return np.asarray(np.min([(cost[rows] - paid[rows, None]).min(0) for rows in blocks], axis=0))


def _balanced(cost: Floats, prices: Floats, temperature: float) -> tuple[Floats, Floats]:
    """Prices at which rows that choose softly want all columns alike, and what each row pays."""
    kernel = np.empty(cost.shape, dtype=np.float32)
    np.subtract(prices, cost, out=kernel, casting='same_kind')
    best = kernel.max(axis=1)
    kernel -= best[:, None]
    kernel *= np.float32(1) / np.float32(temperature)
    # The floor keeps subnormal numbers, which are slow, out of the products.
    np.exp(np.maximum(kernel, -40, out=kernel), out=kernel)
    share = len(prices) / len(cost)

    # einsum stays in this thread; the threads of `@` would fight the caller's for the cores.
    def usage_at(weights: Floats) -> Floats:
        totals = np.einsum('ij,j->i', kernel, weights)
        return np.asarray(weights * np.einsum('i,ij->j', share / totals, kernel))

    start = np.zeros(len(prices), dtype=np.float32)
    rise = sinkhorn(usage_at, start, _STEPS, low=-30.0, high=30.0, momentum=_MOMENTUM)
    paid = -temperature * np.log(np.einsum('ij,j->i', kernel, np.exp(-rise))) - best
    return prices - temperature * rise, paid
