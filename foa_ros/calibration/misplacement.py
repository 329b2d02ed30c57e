"""How far the positions that the site takes as exact are off, as far as a recording shows.

A camera that stands elsewhere looks turned, so its angles are only as good as its position.
Two accounts are weighed against exact positions: all are off a little, or one is.
"""

import numpy as np

from foa_ros.calibration.observability import Information, reduced
from foa_ros.model.arrays import Bools, Floats

_SIGNIFICANT = 6.0  # the log of the odds against exact positions
_CAUTION = 1.0  # by which that log may fall: a few cameras show only a few of their errors


def position_spreads(
    known: Information, precisions: Floats, is_exact: Bools, most: float
) -> Floats:
    """For each row of `is_exact`, the σ on each axis that explains the recording best, or 0."""
    spreads, owners = np.zeros(len(is_exact)), np.nonzero(is_exact)[0]
    if len(owners):
        own = reduced(known.with_priors(precisions * ~is_exact), precisions, is_exact)
        accounts = [owners >= 0, *(owners == owner for owner in np.unique(owners))]
        odds, sizes = np.transpose([_weighed(own, is_off, most) for is_off in accounts])
        odds[1:] -= np.log(len(odds))  # any one of them might have stood out
        if odds[best := odds.argmax()] > _SIGNIFICANT:
            spreads[owners[accounts[best]]] = sizes[best]
    return spreads


def _weighed(known: Information, is_off: Bools, most: float) -> tuple[float, float]:
    """The log of the odds that these axes are off, and by which σ."""
    own = np.ix_(is_off, is_off)
    strengths, modes = np.linalg.eigh(known.matrix[own])
    strengths, modes = strengths[is_seen := strengths > most**-2], modes[:, is_seen]
    shifts = known.pull[is_off] @ modes / strengths
    spreads = np.append(0.0, np.geomspace(1e-4 * most, most, 80))
    # One factor for all, or the odds of different accounts could not be compared.
    ratios = np.diag(known.scatter) / np.maximum(np.diag(known.matrix), most**-2)
    variances = max(np.median(ratios), 1.0) / strengths + spreads[:, None] ** 2
    odds = -(np.log(variances) + shifts**2 / variances).sum(axis=1) / 2
    return float(odds.max() - odds[0]), float(spreads[odds > odds.max() - _CAUTION].max())
