"""A copy of a site file in which only what a calibration finds differs."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.files.disk import expanded
from foa_ros.files.numbers import parse_number
from foa_ros.files.options import ReadOptions
from foa_ros.files.places.surroundings import Surroundings
from foa_ros.files.sites.site_copy import SiteCopy, rows_of, stated_in, typed
from foa_ros.files.sites.site_document import camera_entry, mount_angles
from foa_ros.files.sites.yaml_edits import Value
from foa_ros.model.geodesy import LocalFrame
from foa_ros.model.site import Mount, Site

_DIGITS = 4  # of degrees and of seconds


def calibrated_text(
    path: str | Path | None,
    old: Site,
    new: Site,
    output: str | Path,
    options: ReadOptions,
    around: Surroundings | None = None,
) -> str:
    """The text for `output`: the file at `path`, from which `old` was read, with `new` mounts.

    What came from a table is written out from `old`, with the files that stood `around` it.
    """
    copy = SiteCopy.of(path, old, output, options, around or Surroundings())
    frame, entries = LocalFrame(old.origin) if old.origin else None, copy.entries('cameras')
    rows = rows_of(entries, old.mounts)
    for before, after in zip(old.mounts, new.mounts, strict=True):
        if (row := rows.get(before.id)) is not None:
            copy.changes['cameras', row] |= _changed_values(entries[row], before, after, frame)
        else:
            entry = camera_entry(before, frame, expanded(output).parent)
            copy.added.append(typed(entry) | _changed_values(entry, before, after, frame))
    return copy.written()


def _changed_values(
    entry: Mapping[str, Any], before: Mount, after: Mount, frame: LocalFrame | None
) -> dict[str, Value]:
    stated = stated_in(entry)
    values: dict[str, Value] = {}
    if after.orientation != before.orientation:
        level = None
        if frame and 'latitude' in stated:
            level = frame.level_at(*(parse_number(stated[k]) for k in ('latitude', 'longitude')))
        yaw, pitch, roll = mount_angles(after, level)
        turn = {'heading_deg': 90 - yaw} if 'heading_deg' in stated else {'yaw_deg': yaw}
        for key, angle in (turn | {'pitch_deg': pitch, 'roll_deg': roll}).items():
            was = parse_number(stated.get(key, '0'))
            if change := round(math.remainder(angle - was, 360), _DIGITS):
                values[key] = was + change
    if round(after.time_offset - before.time_offset, _DIGITS):
        values['time_offset'] = round(float(after.time_offset), _DIGITS)
    if after.position != before.position:
        values |= _moved_place(stated, before, after, frame)
    if after.clock_drift and after.clock_drift != before.clock_drift:
        ppm, since = after.clock_drift
        values['clock_drift'] = {'ppm': round(ppm, 3), 'since': since}
    if after.focal_scale != before.focal_scale:
        values['focal_scale'] = round(after.focal_scale, 5)
    if after.mount_error is not None and after.mount_error != before.mount_error:
        values['mount_error_deg'] = float(f'{math.degrees(after.mount_error):.2g}')
    if after.position_error != before.position_error:
        values['position_error'] = float(f'{after.position_error:.2g}')
    return values


def _moved_place(
    stated: Mapping[str, Any], before: Mount, after: Mount, frame: LocalFrame | None
) -> dict[str, Value]:
    """In the keys that the entry has."""
    points, values = np.array([before.position, after.position]), dict[str, Value]()
    heights = points[:, 2]
    if frame and 'latitude' in stated:
        latitudes, longitudes, heights = frame.geodetic(points)
        values = {'latitude': float(latitudes[1]), 'longitude': float(longitudes[1])}
        height: dict[str, Value] = {'height': round(float(heights[1]), _DIGITS)}
    else:
        x, y, z = points[1].round(_DIGITS).tolist()
        values = {'position': [x, y, *map(parse_number, stated['position'][2:])]}
        height = {'position': [x, y, z]}
    if 'height_above_ground' not in stated:
        return values | height
    above = parse_number(stated['height_above_ground']) + float(heights[1] - heights[0])
    return values | {'height_above_ground': round(max(above, 0.0), _DIGITS)}
