"""Share scarce cameras among targets of equal priority, by nudging the priorities.

The waiting target that is most uncertain goes first, unless that would make another wait for longer
than `revisit`. A target keeps its pair for a turn, so that the heads do not only travel.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.result import CAMERAS_TAKEN, Result

_NUDGE = 1e-3  # priorities nearer than this share count as equal
_TURNS_SHARE = 0.7  # of `revisit` is planned for; the rest is for solves that come late
_DUE = 0.9


def levelled(priorities: Floats) -> Floats:
    """Priorities that count as equal all become the highest of them."""
    values, rows = np.unique(priorities, return_inverse=True)
    tops = np.flatnonzero(np.append(values[1:] > values[:-1] * (1 + _NUDGE), True))
    return np.asarray(values[tops[np.searchsorted(tops, rows)]])


class Revisit:
    def __init__(self) -> None:
        self._since: dict[str, tuple[bool, float]] = {}  # whether it has a pair, and since when
        self._waiting: Collection[str] = ()
        self.queue: list[str] = []  # those of them that will get a turn

    @property
    def is_scarce(self) -> bool:
        return bool(self._waiting)

    def note(self, result: Result, priorities: Floats, now: float) -> None:
        """After each decision, with the levelled priorities of its targets."""
        earlier, tracked, ids = self._since, result.assignments, result.target_ids
        self._waiting = {name for name, why in result.reasons.items() if why == CAMERAS_TAKEN}
        levels = dict(zip(ids, priorities.tolist(), strict=True))
        served = {levels[name] for name in tracked}
        self.queue = [name for name in ids if name in self._waiting and levels[name] in served]
        self._since = {
            name: earlier[name]
            if name in earlier and earlier[name][0] == (name in tracked)
            else (name in tracked, now)
            for name in ids
        }

    def priorities(
        self, ids: Sequence[str], priorities: Floats, errors: Floats, revisit: float, now: float
    ) -> Floats:
        states = [self._since.get(name, (False, now)) for name in ids]
        held = np.array([is_held for is_held, _ in states], dtype=bool)
        spans = now - np.array([since for _, since in states])
        waiting = np.array([name in self._waiting for name in ids], dtype=bool)
        urgency = np.where(held, 0, 1)  # 0 has had its turn, 1 waits, 2 has its turn, 3 is due
        for level in np.unique(priorities[waiting]):
            served, queue = (np.flatnonzero(m & (priorities == level)) for m in (held, waiting))
            if len(served) == 0:
                continue
            turn = _TURNS_SHARE * revisit / math.ceil(len(queue) / len(served))
            urgency[served[spans[served] < turn]] = 2
            queue = queue[np.argsort(-spans[queue], kind='stable')]
            turns_ahead, places = np.divmod(np.arange(len(queue)), len(served))
            is_late = spans[queue] + turns_ahead * turn >= _DUE * revisit
            urgency[queue[: places[is_late].max(initial=-1) + 1]] = 3
        order = np.lexsort((spans, np.where(urgency == 3, spans, errors), urgency))
        return np.asarray(priorities * (1 + _NUDGE * np.argsort(order) / max(len(ids), 1)))
