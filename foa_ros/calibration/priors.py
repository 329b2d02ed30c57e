"""How far each number may be off before the evidence, and which of them may change at all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from foa_ros.fleet.errors import LAG, SHIFT, SIZE, TURN, doubts_of
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.site import Mount

CAUCHY = 3.0  # standard deviations at which a residual, or a prior, has half its weight
CLOCK_ERROR = 0.5  # σ of a time offset, in seconds: far more than a running tracker can find
_CUE_BIAS = 3.0  # metres
_OUT_OF_PLANE = [1, 2, 5]  # pitch, roll and height


@dataclass(frozen=True)
class Priors:
    spreads: Floats  # σ
    wide: Floats  # for the search, which must find a mount that was knocked since it was measured
    is_stated: Bools  # by the site, and so knowledge
    may_change: Bools
    is_exact: Bools  # the axes of positions that the site does not doubt
    is_unknown: Bools  # angles of which it says nothing that holds

    def at_least(self, turns: Floats) -> 'Priors':
        """With these σ of each camera's angles, where they are wider. Those are not knowledge."""
        floors = np.zeros(self.spreads.shape)
        floors[:-1, TURN] = turns
        spreads, wide = (np.maximum(own, floors) for own in (self.spreads, self.wide))
        is_stated = self.is_stated & ~(is_unknown := floors > self.spreads)
        return replace(self, spreads=spreads, wide=wide, is_stated=is_stated, is_unknown=is_unknown)

    def only(self, cameras: Bools) -> 'Priors':
        return replace(self, may_change=self.may_change & np.append(cameras, True)[:, None])

    def misplaced_by(self, spreads: Floats) -> 'Priors':
        """With these σ for the positions that the site takes as exact."""
        return self._wider_by(spreads[:, None] * self.is_exact)

    def with_cue_bias(self, spreads: Floats) -> 'Priors':
        """With at least these σ on its axes."""
        added = np.zeros(self.spreads.shape)
        added[-1, SHIFT] = np.maximum(spreads - self.spreads[-1, SHIFT], 0.0)
        return self._wider_by(added)

    def _wider_by(self, added: Floats) -> 'Priors':
        may_change = self.may_change | (added > 0)
        spreads, wide = self.spreads + added, self.wide + added
        return replace(self, spreads=spreads, wide=wide, may_change=may_change)

    def precisions(self, corrections: Floats) -> Floats:
        variances = yielding(self.spreads, corrections) ** 2
        return np.divide(1, variances, out=np.zeros(variances.shape), where=self.may_change)


def yielding(spreads: Floats, corrections: Floats) -> Floats:
    """Their tails are heavy: a prior gives way where the evidence contradicts it."""
    return np.asarray(np.hypot(spreads, corrections / CAUCHY))


def priors_of(
    mounts: Sequence[Mount], mount_error: float, is_flat: bool, is_cue_exact: bool
) -> Priors:
    spreads, is_stated = np.zeros((len(mounts) + 1, SIZE)), np.zeros((len(mounts) + 1, SIZE), bool)
    for row, mount in enumerate(mounts):
        # Its clock and its lens may have changed, whatever the site has had measured.
        spreads[row] = doubts_of(Mount(mount.id, position_error=mount.position_error), mount_error)
        spreads[row, TURN] = doubts_of(mount, mount_error)[TURN]
        is_stated[row, TURN], is_stated[row, SHIFT] = mount.mount_error is not None, True
    spreads[:-1, LAG], spreads[-1, SHIFT] = CLOCK_ERROR, 0.0 if is_cue_exact else _CUE_BIAS
    may_change, wide = spreads > 0, spreads.copy()
    is_exact = np.zeros(spreads.shape, dtype=bool)
    is_exact[:-1, SHIFT] = spreads[:-1, SHIFT] == 0
    for own in (may_change, is_exact):
        own[:, _OUT_OF_PLANE] &= not is_flat
    wide[:-1, TURN] = 2 * np.maximum(spreads[:-1, TURN], mount_error)
    return Priors(spreads, wide, is_stated, may_change, is_exact, np.zeros_like(is_exact))
