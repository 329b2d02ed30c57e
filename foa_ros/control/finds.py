"""What the tracker says that each camera finds, and how tall the targets have looked."""

import statistics
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.observations import Contacts

_HOLDS = 2.5  # seconds, after which a ray says no more than its track
_SAME_RAY = 0.005  # seconds
_TALLEST = 2.0  # times the stated size, so that false boxes cannot widen a view far
_BOXES, _ENOUGH = 30, 3  # that are kept of a target, and that outweigh `target_size`


class Find(NamedTuple):
    time: float
    point: Floats  # where the target was, if the camera is turned as the site or its pose states
    stamp: float  # in seconds, by the tracker's clock


class Finds:
    def __init__(self) -> None:
        self._finds: dict[tuple[str, str], Find] = {}
        self._boxes: dict[str, deque[float]] = {}
        self._of_any: deque[float] = deque(maxlen=_BOXES)

    def see(self, contacts: Contacts, now: float) -> None:
        numbers = np.column_stack([contacts.points, contacts.ages, contacts.heights])
        if not np.abs(numbers).max(initial=0.0) < 1e12:
            raise ValueError('a contact is not finite')
        rows = zip(contacts.cameras, contacts.targets, numbers, strict=True)
        earlier, self._finds = self._finds, {}
        for camera, target, (*point, age, height) in rows:
            stamp, last = (contacts.stamp / 1e9 or now) - age, earlier.get((camera, target))
            self._finds[camera, target] = Find(now - max(age, 0.0), np.array(point), stamp)
            if height > 0 and not (last and abs(stamp - last.stamp) < _SAME_RAY):
                self._boxes.setdefault(target, deque(maxlen=_BOXES)).append(height)
                self._of_any.append(height)
        self._boxes = {t: self._boxes[t] for t in self._boxes.keys() & contacts.targets}

    def of(self, camera: str, target: str, now: float) -> Find | None:
        found = self._finds.get((camera, target))
        return found if found and now - found.time < _HOLDS else None

    def sizes(self, targets: Sequence[str], stated: float) -> Floats:
        """By its own boxes, or else as stated, or else by those of others; 0 is unknown."""
        usual, sizes = self.usual_size(stated), []
        for target in targets:
            own = self._boxes.get(target, ())
            sizes.append(statistics.median(own) if len(own) >= _ENOUGH else usual)
        return np.minimum(sizes, _TALLEST * stated or np.inf)

    def usual_size(self, stated: float) -> float:
        return stated or (statistics.median(self._of_any) if len(self._of_any) >= _ENOUGH else 0.0)
