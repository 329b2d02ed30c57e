"""Rays that fit no track, but might if their camera were crooked."""

import math

import numpy as np

from foa_ros.model.arrays import Floats, Ints
from foa_ros.tracking.calibration.knocks import REACH
from foa_ros.tracking.state.scoring import Tick


def near_misses(tick: Tick, taken: Ints, refused: Ints) -> Ints:
    """Pairs of a ray's row and a track's place, as `taken` and the labelled `refused` are."""
    pairs = np.hstack([refused, _nearest(tick, taken)]) if tick.surveys else refused
    return pairs[:, _cosines(tick, *pairs) > math.cos(REACH)] if pairs.size else pairs


def _nearest(tick: Tick, taken: Ints) -> Ints:
    """In frames that fitted little, the rays and missed tracks that are nearest to each other."""
    pairs, count = [np.empty((2, 0), int)], len(tick.frames)
    fitted, found = np.bincount(tick.of[taken[0]], None, count), np.bincount(tick.of, None, count)
    for frame in np.flatnonzero((2 * fitted <= found) & (found > fitted)).tolist():
        rows = np.setdiff1d(np.flatnonzero(tick.of == frame), taken[0])
        rows = rows[[not tick.rays[row].label for row in rows.tolist()]]
        is_missed = np.array([track.is_confirmed for track in tick.tracks], dtype=bool)
        is_missed[taken[1, tick.of[taken[0]] == frame]] = False
        if len(rows) and len(places := np.flatnonzero(is_missed)):
            cosines = _cosines(tick, rows[:, None], places)
            best = cosines.argmax(axis=1)
            is_mutual = cosines.argmax(axis=0)[best] == np.arange(len(rows))
            pairs.append(np.array([rows, places[best]])[:, is_mutual])
    return np.hstack(pairs)


def _cosines(tick: Tick, rows: Ints, places: Ints) -> Floats:
    offsets = tick.positions[places] - tick.rows[rows, :3]
    lengths = np.linalg.norm(offsets, axis=-1) + 1e-300
    return np.asarray((offsets * tick.rows[rows, 3:6]).sum(axis=-1) / lengths)
