"""A table of tracks (time, id, x, y and perhaps z) as frames of detections."""

import unicodedata
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.files.options import ReadOptions
from foa_ros.files.places import placing
from foa_ros.files.places.ground import Ground, set_on_ground
from foa_ros.files.recordings.coarse_times import with_spread_times
from foa_ros.files.sites.site_builder import within_ranges
from foa_ros.files.tables.rows import BadRows, Rows, codes
from foa_ros.files.tables.table import read_table
from foa_ros.model.arrays import Floats
from foa_ros.model.geodesy import Origin
from foa_ros.model.observations import Detections, TimedInput
from foa_ros.model.obstacles.terrain import Terrain

_ROLES = ('id', 'time', 'x', 'y', 'z', 'latitude', 'longitude', 'height_above_ground', 'priority')
_MAX_COMPARED = 100_000


class TrackFrames(Sequence[TimedInput]):
    """One frame for each distinct time, in order. A frame is made when it is asked for."""

    def __init__(self, rows: Rows, frame: str) -> None:
        order = np.argsort(rows.columns['time'], kind='stable')
        self._times, self._frame = rows.columns['time'][order], frame
        self._positions = placing.positions_of(rows)[order]
        self._ids = np.where(rows.has('id'), rows.texts('id'), '')[order]
        self._priorities = rows.floats('priority', 1.0)[order]
        self._starts = np.flatnonzero(np.diff(self._times, prepend=-np.inf, append=np.inf))

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[number] for number in range(len(self))[index]]
        number = range(len(self))[index]
        rows = slice(*self._starts[number : number + 2])
        detections = Detections(
            positions=self._positions[rows].copy(),
            ids=self._ids[rows].tolist(),
            priorities=self._priorities[rows].copy(),
            frame=self._frame,
        )
        return TimedInput(float(self._times[rows.start]), detections)

    def gaps(self, of_all: bool = False) -> Floats:
        """Seconds to a target's next report; unless `of_all`, 0 where that is the next frame."""
        targets = codes(self._ids)
        order = np.argsort(targets, kind='stable')
        frames = np.searchsorted(self._starts, order, side='right')
        gaps = np.diff(self._times[order]) * (np.diff(frames) > (0 if of_all else 1))
        return np.asarray(gaps[np.diff(targets[order]) == 0])


def _tell_of_like_ids(path: str | Path, rows: Rows, options: ReadOptions) -> None:
    """`CAR` and `car.` are two targets, which a slip in typing may have made."""
    names, first = set(rows.texts('id')) - {None}, dict[str, str]()
    for name in sorted(names) if len(names) <= _MAX_COMPARED else ():
        plain = unicodedata.normalize('NFKC', name).casefold().rstrip('.')
        if (other := first.setdefault(plain, name)) != name:
            options.notify(f'{path}: {other!r:.40} and {name!r:.40} are read as two targets')
            return


def _in_metres(roles: Collection[str]) -> set[str]:
    """Degrees are of no use to a site that has none."""
    return set(roles) - ({'latitude', 'longitude'} if {'x', 'y'} <= set(roles) else set())


def load_tracks(
    path: str | Path,
    origin: Origin | None,
    frame: str,
    options: ReadOptions,
    terrain: Terrain | None = None,
    height: float | None = None,
) -> TrackFrames:
    """`origin` and `terrain` are the site's. `height` is of all targets, above the ground."""
    bad = BadRows(options)
    rows = read_table(path, 'target', _ROLES, options, bad, narrowed=set if origin else _in_metres)
    if len(rows) and 'time' not in rows.columns:
        raise ValueError(f'{path} has no column of times; name it with --column time=HEADING')
    if origin is not None:
        rows = placing.with_evident_degrees(rows, origin, options)
    elif placing.is_geodetic(rows).any():
        raise ValueError(f'{path} is in degrees, so the site needs degrees or an `origin` too')
    else:
        rows = placing.with_evident_degrees(rows, None, options, must_be_metres=True)
    rows = rows.with_columns(time=rows.floats('time'))
    rows = bad.keep(rows, ~np.isfinite(rows.columns['time']), 'the time is missing')
    rows = within_ranges(rows, bad, ['height_above_ground'])
    rows = with_spread_times(path, placing.place(rows, origin, bad)[0], options)
    rows = bad.without_repeats(rows, within='time')
    bad.settle()
    if len(rows) == 0:
        raise ValueError(f'{path} has no rows')
    _tell_of_like_ids(path, rows, options)
    if not rows.has('id').any():
        options.notify(
            f'{path} has no ids, so targets are told apart by distance; see --column id='
        )
    return TrackFrames(
        set_on_ground(rows, 'target', Ground(origin, terrain), height, options.notify), frame
    )
