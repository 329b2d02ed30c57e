"""Let idle heads join the pairs, each where it takes most from a target's error."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from foa_ros.control.cover import Cover
from foa_ros.control.heads.head import Head
from foa_ros.control.heads.outlook import Outlook
from foa_ros.control.heads.turning import Turning
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import in_3d

_PERIOD = 0.5  # seconds for which a choice stands, while the pairs do
_STAY = 10.0  # seconds for which a head is likely to stay, against which its turn counts
_LOYALTY = 1.3  # times its gain, for a head that is there already


class Joining:
    """Greedy, by the information of each ray. It costs targets times free heads, twice a second."""

    def __init__(self, cover: Cover) -> None:
        self._cover = cover
        self._last: tuple[object, float, dict[str, str]] = None, -math.inf, {}

    def of(
        self, outlook: Outlook, free: Sequence[Head], watched: Mapping[str, str], most: int
    ) -> dict[str, str]:
        """The target of each head that joins. `watched` are those that they have had in a pair."""
        (basis, time, joined), names = self._last, [head.mount.id for head in free]
        if not (most > 2 and free and outlook.pairs):
            self._last = None, -math.inf, {}
        elif basis != (own := (outlook.pairs, names, most)) or outlook.now - time >= _PERIOD:
            chosen = self._chosen(outlook, free, {**joined, **watched}, most - 2)
            self._last = own, outlook.now, chosen
        return self._last[2]

    def _chosen(
        self, outlook: Outlook, free: Sequence[Head], earlier: Mapping[str, str], room: int
    ) -> dict[str, str]:
        targets, cameras = list(outlook.pairs), outlook.some([head.mount.id for head in free])
        rows, columns = (
            [outlook.rows[t] for t in targets],
            [outlook.columns[c] for c in cameras.ids],
        )
        points = outlook.motion.positions[rows]
        ways = points[:, None] - in_3d(outlook.cameras.positions)
        ways /= (distances := np.linalg.norm(ways, axis=2) + 1e-9)[..., None]
        noise, found = outlook.cameras.bearing_noise, np.ones_like(distances)
        seconds = Turning(cameras, free).forecast(points, points, 0.0)[0]
        if optics := outlook.optics:
            noise, found = np.hypot(noise, optics.noise[rows]), 1 - optics.misses[rows]
            seconds = np.maximum(seconds, optics.seconds[np.ix_(rows, columns)])
        weights = np.maximum(found, 1e-3) / (noise * distances) ** 2
        known = np.zeros((len(targets), 3, 3))
        for row, pair in enumerate(outlook.pairs.values()):
            for column in (outlook.columns[c] for c in pair if c in outlook.columns):
                known[row] += _information(ways[row, column], weights[row, column])
        is_own = np.array(targets)[:, None] == np.array([earlier.get(c, '') for c in cameras.ids])
        worth = np.where(is_own, _LOYALTY, _STAY / (_STAY + seconds))
        worth *= outlook.sight(cameras, points)[0] * outlook.targets.priorities[rows, None]
        worth *= found[:, columns] > 0
        if (charges := self._cover.seconds(targets, cameras.ids)) is not None:
            worth *= charges == 0
        ways, weights, joined = ways[:, columns], weights[:, columns], dict[str, str]()
        gains, counts = worth * _gains(known, ways, weights), np.zeros(len(targets))
        while gains.max() > 0:
            row, column = divmod(int(gains.argmax()), len(columns))
            joined[cameras.ids[column]] = targets[row]
            known[row] += _information(ways[row, column], weights[row, column])
            counts[row] += 1
            worth[:, column] = gains[:, column] = 0.0
            again = _gains(known[[row]], ways[[row]], weights[[row]])[0]
            gains[row] = worth[row] * again * (counts[row] < room)
        return dict(sorted(joined.items()))


def _information(way: Floats, weight: float) -> Floats:
    """A ray fixes the two directions across it."""
    return np.asarray(weight * (np.eye(3) - np.outer(way, way)))


def _gains(known: Floats, ways: Floats, weights: Floats) -> Floats:
    """By target and ray, the metres of RMS error that it saves: by Sherman and Morrison."""
    strengths, axes = np.linalg.eigh(known)
    strengths = np.maximum(strengths, 1e-9 * strengths[:, -1:] + 1e-30)
    along, inverse = (ways @ axes) ** 2, 1 / (strengths[:, None] + weights[..., None])
    left = (along * strengths[:, None] * inverse).sum(axis=2) + 1e-300
    after = inverse.sum(axis=2) + weights * (along * inverse**2).sum(axis=2) / left
    return np.asarray(np.sqrt((1 / strengths).sum(axis=1, keepdims=True)) - np.sqrt(after))
