"""Give the heads that are left over to the targets that have no pair, one to each."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from foa_ros.control.cover import Cover
from foa_ros.control.heads.head import Head
from foa_ros.control.heads.outlook import Outlook
from foa_ros.control.heads.turning import Turning
from foa_ros.model.arrays import Bools, Floats, Ints

# The effort of a turn is at most 1, so nothing is swapped for it.
_SWITCH, _OUT_OF_SIGHT = 2.0, 4.0


class Singles:
    """As many targets as possible, by priority; then the fewest switches, then the least effort.

    Cameras in doubt get only the targets that the others leave. It costs one matching of the free
    heads for each solve.
    """

    def __init__(self, cover: Cover) -> None:
        self._cover = cover
        self._last: tuple[object, dict[str, str]] = None, {}

    def of(
        self, outlook: Outlook, free: Sequence[Head], watched: Mapping[str, str]
    ) -> dict[str, str]:
        """The target of each head that gets one. `watched` are those that they have had."""
        if not (free and outlook.unpaired):
            return {}
        own = {head.mount.id: watched.get(head.mount.id, '') for head in free}
        if self._last[0] != (basis := (outlook.scene, outlook.unpaired, own)):
            self._last = basis, self._chosen(outlook, free, own)
        return self._last[1]

    def _chosen(
        self, outlook: Outlook, free: Sequence[Head], own: Mapping[str, str]
    ) -> dict[str, str]:
        names, present, cameras = outlook.unpaired, outlook.targets, outlook.some(list(own))
        rows = [outlook.rows[name] for name in names]
        seen, distances = outlook.sight(cameras, points := present.positions[rows])
        if not seen.any():
            return {}
        # A factor of e in range is worth a second of turning.
        effort = Turning(cameras, free).forecast(points, points, 0.0)[0] + np.log(distances)
        is_own = np.array(names, object)[:, None] == np.array(list(own.values()), object)
        costs = (effort - effort.min()) / (np.ptp(effort) + 1) + _SWITCH * ~is_own
        costs += _OUT_OF_SIGHT * ~seen
        levels = np.unique(present.priorities[rows], return_inverse=True)[1]
        ranks, chosen = 2 * levels + present.confirmed[rows], {}
        # A target that flickers at the edge of its head's sight does not lose it to a lesser one.
        allowed = np.where(seen.any(axis=1, keepdims=True), seen, is_own)
        charges = self._cover.seconds(names, cameras.ids)
        for is_fit in (True,) if charges is None else (charges == 0, True):
            for row, column in _matching(allowed & is_fit, ranks, costs):
                allowed[row] = allowed[:, column] = False
                if seen[row, column]:
                    chosen[cameras.ids[column]] = names[row]
        return chosen


def _matching(allowed: Bools, ranks: Ints, costs: Floats) -> list[tuple[int, int]]:
    """A step in rank outweighs all costs. The heaviest matching is also one of the largest."""
    rows, columns = np.flatnonzero(allowed.any(axis=1)), np.flatnonzero(allowed.any(axis=0))
    part, step = np.ix_(rows, columns), 1 + costs.max() * min(len(rows), len(columns))
    gains = allowed[part] * (step * (1 + ranks[rows, None]) - costs[part])
    matched = zip(*linear_sum_assignment(gains, maximize=True), strict=True)
    return [(rows[row], columns[column]) for row, column in matched if gains[row, column]]
