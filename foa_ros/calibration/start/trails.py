"""What one source saw, linked from frame to frame, at the slots of a grid of times."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from foa_ros.model.arrays import Floats, Ints

UNLABELLED = -1
_SHORTEST = 4  # detections in a trail; clutter seldom makes more
_PATIENCE = 4.5  # frames for which a trail waits
_JITTERS, _STEPS, _SWERVE = 6.0, 3.0, 0.6  # a gate: with the usual step at first, then its own
_FEW = 20  # detections of a frame, from which the usual is taken
_FAR = 1e9


class Seen(NamedTuple):
    """One frame."""

    slot: float
    values: Floats  # (n, 3): directions, or points
    labels: Ints


@dataclass(frozen=True)
class Trails:
    """Samples in the order of their slots."""

    slots: Ints
    values: Floats
    rates: Floats  # in one slot
    trails: Ints
    labels: Ints

    def __len__(self) -> int:
        return len(self.slots)

    def __getitem__(self, rows: Any) -> 'Trails':
        return Trails(*(getattr(self, item.name)[rows] for item in fields(self)))

    @cached_property
    def is_labelled(self) -> bool:
        return bool((self.labels != UNLABELLED).sum() > len(self) / 2)

    def strides(self, length: float) -> Ints:
        """The samples at which a trail has moved on by that much. Only they tell something new."""
        last: dict[int, Floats] = {}
        rows = []
        for row, (trail, value) in enumerate(zip(self.trails.tolist(), self.values, strict=True)):
            if (apart := value - last.setdefault(trail, value)) @ apart > length**2:
                last[trail] = value
                rows.append(row)
        return np.array(rows, dtype=int)

    def meeting(self, slots: Ints, labels: Ints) -> tuple[Ints, Ints]:
        """All pairs of one of these and an own sample that may be one target at one time."""
        first, last = (np.searchsorted(self.slots, slots, side) for side in ('left', 'right'))
        theirs = np.repeat(np.arange(len(slots)), counts := last - first)
        own = np.arange(len(theirs)) + np.repeat(first - np.cumsum(counts) + counts, counts)
        names = np.stack([labels[theirs], self.labels[own]])
        may_be = (names[0] == names[1]) | (names == UNLABELLED).any(axis=0)
        return theirs[may_be], own[may_be]


def linked(frames: Sequence[Seen], noise: float) -> Trails:
    """From frames in their order. A trail goes on at the detection nearest to its straight line."""
    parts = [np.empty((0, 9))]
    for number, (label, rows) in enumerate(_chains(frames, noise)):
        slots = np.arange(np.ceil(rows[0, 0] - 1e-3), rows[-1, 0] + 1e-3)
        if len(rows) >= _SHORTEST and len(slots) >= 2:
            values = np.column_stack([np.interp(slots, rows[:, 0], own) for own in rows.T[1:]])
            names = np.broadcast_to([number, label], (len(slots), 2))
            parts.append(np.column_stack([slots, values, np.gradient(values, axis=0), names]))
    table = np.vstack(parts)
    table = table[np.argsort(table[:, 0], kind='stable')]
    slots, trails, labels = table[:, [0, 7, 8]].astype(int).T
    return Trails(slots, table[:, 1:4], table[:, 4:7], trails, labels)


def _chains(frames: Sequence[Seen], noise: float) -> list[tuple[int, Floats]]:
    """Each trail's label, and its rows of a slot and a value."""
    if len(frames) < _SHORTEST:
        return []
    period, step, jitter = _usual(frames)
    chains: list[tuple[int, list[Floats]]] = []
    live = np.empty((0, 9))  # slot, value, rate, label and number
    for slot, values, labels in frames:
        live = live[slot - live[:, 0] < _PATIENCE * period]
        gaps, rates = slot - live[:, :1], live[:, 4:7]
        is_new = np.asarray(~rates.any(axis=1, keepdims=True))
        gates = _JITTERS * max(jitter, 1.5 * noise, 1e-9) + _STEPS * step * is_new
        gates *= np.sqrt(np.maximum(gaps / period, 1))
        gates += _SWERVE * gaps * np.linalg.norm(rates, axis=1, keepdims=True)
        costs = cdist(live[:, 1:4] + gaps * rates, values)
        costs[(costs > gates) | (live[:, 7:8] != labels) | (gaps <= 0)] = _FAR
        old, new = linear_sum_assignment((np.minimum(costs / gates, 1) ** 2 - 1) * (3 - 2 * is_new))
        old, new = old[is_near := costs[old, new] < _FAR], new[is_near]
        rows = np.zeros((len(values), 9))
        rows[:, 0], rows[:, 1:4], rows[:, 7], rows[:, 8] = slot, values, labels, -1
        steps = (values[new] - live[old, 1:4]) / gaps[old]
        rows[new, 4:7] = np.where(is_new[old], steps, (rates[old] + steps) / 2)
        rows[new, 8] = live[old, 8]
        for row in rows:
            if row[8] < 0:
                row[8] = len(chains)
                chains.append((int(row[7]), []))
            chains[int(row[8])][1].append(row[:4])
        live = np.vstack([np.delete(live, old, axis=0), rows])
    return [(label, np.array(rows)) for label, rows in chains]


def _usual(frames: Sequence[Seen]) -> tuple[float, float, float]:
    """The slots from one frame to the next, a target's step in those, and its jitter."""
    steps, bends = [], []
    for k in range(2, len(frames), len(frames) // 200 + 1):
        first, middle, last = (frame.values[:_FEW] for frame in frames[k - 2 : k + 1])
        apart = cdist(middle, last)
        is_mutual = (apart == apart.min(axis=0)) & (apart == apart.min(axis=1, keepdims=True))
        steps += apart[is_mutual].tolist()
        bends.append(cdist((2 * middle[:, None] - first).reshape(-1, 3), last).min())
    period = float(np.median(np.diff([frame.slot for frame in frames])))
    # Of three frames in a row, most may lack the target and have clutter.
    return max(period, 1e-3), float(np.median(steps)), float(np.quantile(bends, 0.2))
