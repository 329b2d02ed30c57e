"""How far the positions that the site takes as exact are off, as far as a recording shows.

A camera that stands elsewhere looks turned, so its angles are only as good as its position.
"""

import numpy as np

from foa_ros.calibration.observability import Information, reduced
from foa_ros.model.arrays import Bools, Floats

_SIGNIFICANT = 6.0  # the log of the odds against exact positions
_CAUTION = 1.0  # by which that log may fall: a few cameras show only a few of their errors


def position_spread(known: Information, precisions: Floats, is_exact: Bools, most: float) -> float:
    """The σ on each axis that explains the recording, or 0 if exact positions do."""
    if not is_exact.any():
        return 0.0
    own = reduced(known.with_priors(precisions * ~is_exact), precisions, is_exact)
    strengths, modes = np.linalg.eigh(own.matrix)
    strengths, modes = strengths[is_seen := strengths > most**-2], modes[:, is_seen]
    shifts = own.pull @ modes / strengths
    noise = np.maximum(strengths, ((own.scatter @ modes) * modes).sum(axis=0)) / strengths**2
    spreads = np.append(0.0, np.geomspace(1e-4 * most, most, 80))
    variances = noise + spreads[:, None] ** 2
    odds = -(np.log(variances) + shifts**2 / variances).sum(axis=1) / 2
    is_shown = odds.max() > odds[0] + _SIGNIFICANT
    return float(spreads[odds > odds.max() - _CAUTION].max()) if is_shown else 0.0
