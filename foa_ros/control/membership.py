"""Which target is in which zone, decided so that an edge does not flicker.

A target that comes from far on one side changes sides where it crosses, so a narrow zone tells too.
Near the edge the evidence must add up first, as in Page's CUSUM test: each second on the other side
counts by the square of its distance, in units of its own error. Either way, to go there and back
takes a swing of several errors, which noise seldom makes.
"""

from collections.abc import Sequence

import numpy as np

from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.names import places_of
from foa_ros.model.zones import Zone, parts_of

_LEAST_ERROR = 0.35  # metres; someone who stands on a line sways across it
_SLACK, _LEAST_SLACK = 1.5, 0.15  # errors, and metres, from the edge within which nothing counts
_FAR = 5.0  # errors; beyond that it counts no more, so that one wild position is not enough
_ENOUGH = 4.0  # seconds at one squared error
_LONGEST_STEP = 1.0  # seconds for which one look counts


class Membership:
    """`inside` is by target and by name of a zone. A new target is where it is first seen."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.inside: Bools = np.zeros((0, 0), dtype=bool)
        self._was_far: Bools = np.zeros((0, 0), dtype=bool)  # on its side, since it last changed
        self._evidence: Floats = np.zeros((0, 0))
        self._time = -np.inf

    def update(
        self, zones: Sequence[Zone], points: Floats, errors: Floats, earlier: Ints, now: float
    ) -> None:
        """`earlier` is each target's row in the last call, or -1."""
        if not zones:  # as on most sites, and this comes before each solve
            self.names, self.inside, self._time = [], np.zeros((len(points), 0), dtype=bool), now
            return
        parts, known = parts_of(zones), places_of(self.names)
        scales = np.hypot(errors, _LEAST_ERROR)
        # What walks on a floor is measured as often just under it as above.
        depths = [
            np.max([part.depths(points, _FAR * scales, sag=scales) for part in own], axis=0)
            for own in parts.values()
        ]
        sides = np.clip(np.reshape(depths, (len(parts), len(points))) / scales, -_FAR, _FAR).T
        columns = np.array([known.get(name, -1) for name in parts], dtype=int)
        inside, was_far, evidence = sides >= 0, np.zeros(sides.shape, bool), np.zeros(sides.shape)
        if self.names:
            new = np.ix_(earlier >= 0, columns >= 0)
            old = np.ix_(earlier[earlier >= 0], columns[columns >= 0])
            inside[new], was_far[new] = self.inside[old], self._was_far[old]
            evidence[new] = self._evidence[old]
        against, seconds = np.where(inside, -sides, sides), min(now - self._time, _LONGEST_STEP)
        slack = (np.hypot(_SLACK * errors, _LEAST_SLACK) / scales)[:, None]
        evidence = np.maximum(evidence + seconds * (against * np.abs(against) - slack**2), 0.0)
        crosses = (evidence >= _ENOUGH) | (was_far & (against > 0))
        self.inside, self._evidence = inside ^ crosses, evidence * ~crosses
        self._was_far = np.where(crosses, against >= _FAR, was_far | (against <= -_FAR))
        self.names, self._time = list(parts), now
