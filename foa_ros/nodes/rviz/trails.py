"""Where targets have been, and which were lost a moment ago."""

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from foa_ros.model.arrays import Bools, Floats
from foa_ros.tracking import Present

_STEP, _STEPS = 0.5, 12  # seconds between the corners of a trail, and how many it has
_LOST_SECONDS = 5.0


@dataclass
class Trail:
    name: str
    place: list[float]
    seen: float
    corners: deque[list[float]] = field(default_factory=lambda: deque(maxlen=_STEPS))
    bent: float = -np.inf
    is_ignored: bool = False


class Trails:
    def __init__(self) -> None:
        self._trails: dict[Hashable, Trail] = {}
        self.lost: list[Trail] = []

    def note(self, targets: Present, ignored: Bools, now: float) -> None:
        """A target whose key or name goes on is the same target."""
        earlier, self._trails, names = self._trails, {}, targets.ids
        by_name = {trail.name: key for key, trail in earlier.items()}
        rows = zip(targets.keys, names, targets.positions.tolist(), ignored.tolist(), strict=True)
        for key, name, place, is_ignored in rows:
            trail = earlier.pop(key if key in earlier else by_name.get(name), None)
            trail = self._trails[key] = trail or Trail(name, place, now)
            trail.name, trail.place, trail.seen, trail.is_ignored = name, place, now, is_ignored
            if now - trail.bent >= _STEP:
                trail.corners.append(place)
                trail.bent = now
        present = set(names)
        self.lost = [
            trail
            for trail in (*self.lost, *earlier.values())
            if now - trail.seen <= _LOST_SECONDS and not (trail.name in present or trail.is_ignored)
        ]

    def segments(self, most_trails: int) -> Floats:
        """Shape (n, 2, 3)."""
        rows: list[tuple[list[float], list[float]]] = []
        for trail in [*self._trails.values(), *self.lost][:most_trails]:
            path = [*trail.corners, trail.place]
            rows += [step for step in pairwise(path) if step[0] != step[1]]
        return np.array(rows).reshape(-1, 2, 3)
