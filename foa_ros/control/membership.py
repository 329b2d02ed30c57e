"""Which target is in which zone, decided so that an edge does not flicker.

A target changes sides once the evidence has added up, as in Page's CUSUM test. Each second on the
other side counts by the square of its distance from the edge, in units of its own error. So a clear
crossing tells at once, a slight one in time, and noise seldom.
"""

from collections.abc import Sequence

import numpy as np

from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.names import places_of
from foa_ros.model.zones import Zone, parts_of

_LEAST_ERROR = 0.35  # metres; someone who stands on a line sways across it
_SLACK, _LEAST_SLACK = 1.5, 0.15  # errors, and metres, from the edge within which nothing counts
_CLEAR = 5.0  # errors beyond which it counts no more, so that one wild position is not enough
_ENOUGH = 4.0  # seconds at one squared error
_LONGEST_STEP = 1.0  # seconds for which one look counts


class Membership:
    """`inside` is by target and by name of a zone. A new target is where it is first seen."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.inside: Bools = np.zeros((0, 0), dtype=bool)
        self._evidence: Floats = np.zeros((0, 0))
        self._time = -np.inf

    def update(
        self, zones: Sequence[Zone], points: Floats, errors: Floats, earlier: Ints, now: float
    ) -> None:
        """`earlier` is each target's row in the last call, or -1."""
        parts, known = parts_of(zones), places_of(self.names)
        scales = np.hypot(errors, _LEAST_ERROR)
        depths = [
            np.max([part.depths(points, _CLEAR * scales) for part in own], axis=0)
            for own in parts.values()
        ]
        sides = np.clip(np.reshape(depths, (len(parts), len(points))) / scales, -_CLEAR, _CLEAR).T
        columns = np.array([known.get(name, -1) for name in parts], dtype=int)
        inside, evidence = sides >= 0, np.zeros(sides.shape)
        new = np.ix_(earlier >= 0, columns >= 0)
        old = np.ix_(earlier[earlier >= 0], columns[columns >= 0])
        inside[new], evidence[new] = self.inside[old], self._evidence[old]
        against, seconds = np.where(inside, -sides, sides), min(now - self._time, _LONGEST_STEP)
        slack = (np.hypot(_SLACK * errors, _LEAST_SLACK) / scales)[:, None]
        evidence = np.maximum(evidence + seconds * (against * np.abs(against) - slack**2), 0.0)
        crosses = evidence >= _ENOUGH
        self.inside, self._evidence = inside ^ crosses, evidence * ~crosses
        self.names, self._time = list(parts), now
