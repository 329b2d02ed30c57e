"""A table of tracks (time, id, x, y and perhaps z) as frames of detections."""

import math
from itertools import groupby
from pathlib import Path

import numpy as np

from foa_ros.files.entries import BadRows, Entry
from foa_ros.files.geodesy import Origin
from foa_ros.files.options import ReadOptions
from foa_ros.files.placing import is_geodetic, place
from foa_ros.files.table import read_table
from foa_ros.model.observations import Detections, Recording

_ROLES = ('id', 'time', 'x', 'y', 'z', 'latitude', 'longitude', 'priority')


def _check(entry: Entry) -> None:
    if not math.isfinite(entry.values.get('time', math.nan)):
        raise ValueError('the time is missing')


def load_tracks(
    path: str | Path, origin: Origin | None, frame: str, options: ReadOptions
) -> list[Recording]:
    """In order of time. `origin` is the site's, and is needed for latitudes and longitudes."""
    bad = BadRows(options)
    entries = read_table(path, 'target', _ROLES, options, bad)
    if entries and not any('time' in entry.values for entry in entries):
        raise ValueError(f'{path} has no column of times; name it with --column time=HEADING')
    if origin is None and any(map(is_geodetic, entries)):
        raise ValueError(f'{path} is in degrees, so the site needs degrees or an `origin` too')
    entries = bad.without_repeats(place(bad.keep(entries, _check), origin, bad)[0])
    bad.settle()
    if not entries:
        raise ValueError(f'{path} has no rows')
    frames = []
    points = sorted((entry.values for entry in entries), key=lambda values: values['time'])
    for time, group in groupby(points, key=lambda values: values['time']):
        rows = list(group)
        detections = Detections(
            np.array([row['position'] for row in rows]),
            [row.get('id', '') for row in rows],
            np.array([row.get('priority', 1.0) for row in rows]),
            frame,
        )
        frames.append(Recording(time, detections))
    return frames
