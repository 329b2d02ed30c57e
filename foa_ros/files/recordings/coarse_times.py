"""Tracks whose stamps are in whole seconds or minutes, with several rows in each."""

from pathlib import Path

import numpy as np

from foa_ros.files.options import ReadOptions
from foa_ros.files.places.placing import positions_of
from foa_ros.files.tables.rows import Rows, codes
from foa_ros.model.arrays import Bools, Floats, Ints

_NOISE = 2.0  # metres between the fixes of a target that stands


def with_spread_times(path: str | Path, rows: Rows, options: ReadOptions) -> Rows:
    """A target's rows of one stamp are spread evenly up to the next, in the order of the file.

    Only where they lie along one path. Else they are several targets, and stay as they are.
    """
    stamps, targets = rows.columns['time'], codes(rows.texts('id'))
    if len(rows) < 2 or (stamps % 1).any():
        return rows
    order = np.argsort(targets, kind='stable')
    if np.sign(np.diff(stamps[order]))[np.diff(targets[order]) == 0].sum() < 0:
        order = order[::-1]  # the newest row comes first
    order = order[np.lexsort((stamps[order], targets[order]))]
    stamps, targets, points = stamps[order], targets[order], positions_of(rows)[order]
    is_first = np.r_[True, (np.diff(stamps) != 0) | (np.diff(targets) != 0)]
    if is_first.all():
        return rows
    slots, counts = _slots(np.cumsum(is_first) - 1, points)
    is_moved = (slots > 0) & _is_one_path(targets, points, is_first, rows.has('id')[order])
    if not is_moved.any():
        return rows
    in_minutes = stamps.any() and not (stamps % 60).any() and is_moved.mean() >= 0.5
    tick, unit = (60, 'minute') if in_minutes else (1, 'second')
    times = np.empty(len(rows))
    times[order] = stamps + is_moved * tick * slots / counts
    options.notify(
        f'{path}: its times are whole {unit}s, with up to {counts[is_moved].max()} rows of a '
        f'target in one; those are spread evenly over their {unit}'
    )
    return rows.with_columns(time=times)


def _slots(groups: Ints, points: Floats) -> tuple[Ints, Ints]:
    """Each row's place in its group, and the group's number of places. Repeats share one."""
    distinct = codes(zip(groups.tolist(), *points.T.tolist(), strict=True))
    starts = distinct[np.flatnonzero(np.diff(groups, prepend=-1))]
    return distinct - starts[groups], np.diff(starts, append=distinct.max() + 1)[groups]


def _is_one_path(targets: Ints, points: Floats, is_first: Bools, has_id: Bools) -> Bools:
    """For each row, whether its target moves within a stamp as it does from stamp to stamp."""

    def steps(taken: Bools, counted: Bools) -> tuple[Floats, Floats]:
        """The sum and the mean of those from one taken row to the next, for the row's target."""
        own, lengths = targets[taken], np.linalg.norm(np.diff(points[taken], axis=0), axis=1)
        counts = counted[taken][1:] & (np.diff(own) == 0)
        size = targets.max() + 1
        total, number = (np.bincount(own[1:], w, size) for w in (lengths * counts, counts))
        return total[targets].astype(float), (total / np.maximum(number, 1))[targets]

    every = np.ones(len(targets), dtype=bool)
    inner, outer = steps(every, ~is_first)[1], steps(every, is_first)[1]
    direct, stride = steps(is_first, every)
    # Without an id it takes more: even steps, and no zigzag, as between targets that go abreast.
    before_last = np.arange(len(targets)) <= _last_of(targets, is_first)
    is_straight = steps(before_last, every)[0] <= 1.1 * direct
    is_even = (inner < 2 * outer) & (outer < 2 * inner)
    return np.where(has_id, inner <= 3 * stride + _NOISE, is_straight & is_even)


def _last_of(targets: Ints, which: Bools) -> Ints:
    """For each row, the index of its target's last row among those."""
    last = np.zeros(targets.max() + 1, dtype=int)
    np.maximum.at(last, targets[which], np.flatnonzero(which))
    return last[targets]
