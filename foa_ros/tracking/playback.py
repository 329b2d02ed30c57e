"""Run the tracker over a recording, paced by the recorded times alone."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.faults import REFUSED
from foa_ros.model.observations import TimedInput, Tracks
from foa_ros.tracking.tracker import Tracker

NODE_TICK = 0.025  # seconds between the updates of the node
_ONE_BURST = 0.002  # messages this close together may be parts of one frame
_AFTERMATH = (0.15, 1.3)  # seconds after the end, by which images stop waiting for their joints


def play(tracker: Tracker, inputs: Iterable[TimedInput], tick: float) -> Iterator[list[Tracks]]:
    """Yields the fixes of each update. With a `tick` of 0, one follows each distinct time."""
    updated, last = 0.0, None
    for item in inputs:
        if last is None:
            updated = item.time
        elif item.time != last:
            waited, is_pause = abs(item.time - updated), abs(item.time - last) >= _ONE_BURST
            if waited >= (tick if is_pause else 4 * tick):
                updated = item.time
                yield tracker.update(last)
        last = item.time
        try:
            tracker.see(item)
        except ValueError as error:
            tracker.faults.add(REFUSED, f'refused a message on {item.topic}: {error}')
    if last is not None:
        for wait in (0.0, *_AFTERMATH):
            yield tracker.update(last + wait)


@dataclass(frozen=True)
class Paths:
    """One row for each target at each time at which cameras located it, in order of time."""

    names: list[str]
    targets: Ints  # into `names`
    stamps: Ints
    positions: Floats
    errors: Floats


def paths_of(updates: Iterable[list[Tracks]]) -> Paths:
    """Where late bearings give a second fix for one stamp, that one stands."""
    names: dict[str, int] = {}
    keys, values = [np.empty((0, 2), dtype=np.int64)], [np.empty((0, 4))]
    for fixes in (fixes for update in updates for fixes in update):
        rows = [(fixes.stamp, names.setdefault(name, len(names))) for name in fixes.ids]
        keys.append(np.array(rows, dtype=np.int64))
        values.append(np.column_stack([fixes.positions, fixes.errors]))
    distinct, newest = np.unique(np.vstack(keys)[::-1], axis=0, return_index=True)
    table = np.vstack(values)[::-1][newest]
    return Paths(list(names), distinct[:, 1], distinct[:, 0], table[:, :3], table[:, 3])
