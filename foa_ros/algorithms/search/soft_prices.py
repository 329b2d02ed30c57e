"""Camera prices at which targets that choose softly among their pairs want each camera once.

A Sinkhorn sweep mends each camera's own excess, and a Newton step the slow drift of prices across
the site. They only steer the search, so they are in single precision and need not converge.
"""

import numpy as np
from scipy.linalg.lapack import sposv

from foa_ros.model.arrays import Floats

_STEPS = 3
_DAMPING, _RIGID = 0.01, 1e6
_LONGEST_STEP, _MOST_RISE = 2.0, 15.0  # in units of the softness
_LEAST_USAGE = 1e-3


def regrets(table: Floats) -> Floats:
    """A (targets, cameras, cameras) table of costs, less each target's best."""
    above = np.empty(table.shape, dtype=np.float32)
    return np.subtract(table, table.min(axis=(1, 2), keepdims=True), out=above, casting='same_kind')


def balance(table: Floats, prices: Floats, softness: float) -> tuple[Floats, Floats]:
    """Better prices, and how much each target wants each camera."""
    count, width = table.shape[:2]
    kernel = (-(prices[:, None] + prices) - table).reshape(count, -1)
    kernel -= kernel.max(axis=1, keepdims=True)
    kernel *= np.float32(1 / softness)
    # The floor keeps subnormal numbers, which are slow, out of the products.
    np.exp(np.maximum(kernel, -40, out=kernel), out=kernel)
    # A camera may stay idle at the price of 0. Where none does, only differences matter.
    room = prices if width > 2 * count else np.full_like(prices, np.inf)
    most = np.exp(np.minimum(room / softness, _MOST_RISE))
    appeal = np.ones_like(prices)

    def choices() -> tuple[Floats, Floats]:
        """The demand, two cameras for each target, and the factors that scale it so."""
        wanted = (kernel.reshape(-1, width) @ appeal).reshape(count, -1) * appeal
        scales = 2 / wanted.sum(axis=1)
        return wanted * scales[:, None], scales

    for _ in range(_STEPS):
        appeal = np.minimum(appeal / (choices()[0].sum(axis=0) + _LEAST_USAGE), most)
        demand, scales = choices()
        usage = demand.sum(axis=0)
        curvature = (scales @ kernel).reshape(width, width) * (appeal[:, None] * appeal)
        curvature -= demand.T @ demand
        is_idle = (appeal >= most) & (usage < 1)
        curvature.flat[:: width + 1] += usage + np.where(is_idle, _RIGID, _DAMPING)
        step = np.fmin(np.fmax(sposv(curvature, 1 - usage)[1], -_LONGEST_STEP), _LONGEST_STEP)
        appeal = np.minimum(appeal * np.exp(step), most)
    return prices - softness * np.log(appeal), choices()[0]
