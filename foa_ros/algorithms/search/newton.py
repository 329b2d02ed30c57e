"""Camera prices for a small table of pairs, by Newton's method on the entropic dual.

Sinkhorn's iteration corrects a drift of prices across the site only slowly. A Newton step does so
at once, but costs the cube of the cameras. The prices only steer the search, so they are in single
precision and need not converge.
"""

import numpy as np
from scipy.linalg.lapack import sposv

from foa_ros.algorithms.search import params
from foa_ros.model.arrays import Floats

_DAMPING, _RIGID = 0.01, 1e6
_LONGEST_STEP, _MOST_RISE = 2.0, 15.0  # in temperatures
_LEAST_USAGE = 1e-3


def regrets(table: Floats) -> Floats:
    """A (targets, cameras, cameras) table of costs, less each target's best."""
    above = np.empty(table.shape, dtype=np.float32)
    least = table.min(axis=(1, 2), keepdims=True)
    with np.errstate(over='ignore'):  # a pair with a huge penalty is as good as forbidden
        return np.subtract(table, least, out=above, casting='same_kind')


def newton_prices(table: Floats, prices: Floats, temperature: float) -> tuple[Floats, Floats]:
    """Better prices for a table of `regrets`, and how much each target wants each camera."""
    count, width = table.shape[:2]
    kernel = (-(prices[:, None] + prices) - table).reshape(count, -1)
    kernel -= kernel.max(axis=1, keepdims=True)
    kernel *= np.float32(1 / temperature)
    # The floor keeps subnormal numbers, which are slow, out of the products.
    np.exp(np.maximum(kernel, -40, out=kernel), out=kernel)
    # A camera may stay idle at the price of 0. Where none does, only differences matter.
    room = prices if width > 2 * count else np.full_like(prices, np.inf)
    most = np.exp(np.minimum(room / temperature, _MOST_RISE))
    weights = np.ones_like(prices)

    def choices() -> tuple[Floats, Floats]:
        """The demand, two cameras for each target, and the factors that scale it so."""
        wanted = (kernel.reshape(-1, width) @ weights).reshape(count, -1) * weights
        scales = 2 / wanted.sum(axis=1)
        return wanted * scales[:, None], scales

    for _ in range(params.NEWTON_STEPS):
        # Each camera's own excess goes first, which brings Newton's method within its reach.
        weights = np.minimum(weights / (choices()[0].sum(axis=0) + _LEAST_USAGE), most)
        demand, scales = choices()
        usage = demand.sum(axis=0)
        hessian = (scales @ kernel).reshape(width, width) * (weights[:, None] * weights)
        hessian -= demand.T @ demand
        is_idle = (weights >= most) & (usage < 1)
        hessian.flat[:: width + 1] += usage + np.where(is_idle, _RIGID, _DAMPING)
        step = np.fmin(np.fmax(sposv(hessian, 1 - usage)[1], -_LONGEST_STEP), _LONGEST_STEP)
        weights = np.minimum(weights * np.exp(step), most)
    return prices - temperature * np.log(weights), choices()[0]
