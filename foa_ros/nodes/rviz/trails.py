"""Where targets have been, and which were lost a moment ago."""

from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from foa_ros.model.arrays import Floats

_STEP, _STEPS = 0.5, 12  # seconds between the corners of a trail, and how many it has
_LOST_SECONDS = 5.0


@dataclass
class Trail:
    name: str
    place: list[float]
    seen: float
    corners: deque[list[float]] = field(default_factory=lambda: deque(maxlen=_STEPS))
    bent: float = -np.inf


class Trails:
    def __init__(self) -> None:
        self._trails: dict[Hashable, Trail] = {}
        self.lost: list[Trail] = []

    def note(
        self, keys: Sequence[Hashable], names: Sequence[str], places: Floats, now: float
    ) -> None:
        """A target whose key or name goes on is the same target."""
        earlier, self._trails = self._trails, {}
        by_name = {trail.name: key for key, trail in earlier.items()}
        for key, name, place in zip(keys, names, places.tolist(), strict=True):
            trail = earlier.pop(key if key in earlier else by_name.get(name), None)
            trail = self._trails[key] = trail or Trail(name, place, now)
            trail.name, trail.place, trail.seen = name, place, now
            if now - trail.bent >= _STEP:
                trail.corners.append(place)
                trail.bent = now
        present = set(names)
        self.lost = [
            trail
            for trail in (*self.lost, *earlier.values())
            if now - trail.seen <= _LOST_SECONDS and trail.name not in present
        ]

    def segments(self, most_trails: int) -> Floats:
        """Shape (n, 2, 3)."""
        rows: list[tuple[list[float], list[float]]] = []
        for trail in [*self._trails.values(), *self.lost][:most_trails]:
            path = [*trail.corners, trail.place]
            rows += [step for step in pairwise(path) if step[0] != step[1]]
        return np.array(rows).reshape(-1, 2, 3)
