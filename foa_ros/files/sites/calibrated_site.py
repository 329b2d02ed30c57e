"""A copy of a site file in which only what a calibration finds differs."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from foa_ros.files.disk import expanded, read_text
from foa_ros.files.document import parse_document
from foa_ros.files.numbers import parse_number
from foa_ros.files.options import ReadOptions
from foa_ros.files.places.surroundings import Surroundings
from foa_ros.files.sites import yaml_edits
from foa_ros.files.sites.scene_file import TABLE_SUFFIXES
from foa_ros.files.sites.site_document import camera_entry, mount_angles, path_from, site_document
from foa_ros.files.sites.yaml_edits import Place, Value
from foa_ros.files.tables.geojson import is_geojson
from foa_ros.model.geodesy import LocalFrame
from foa_ros.model.site import Mount, Site

_NULLS = (None, '', '~', 'null', 'Null', 'NULL')
_PATH_KEYS = ('terrain', 'map', 'buildings', 'camera_info')
_TEXT_KEYS = ('id', 'frame', 'pan_joint', 'tilt_joint', *_PATH_KEYS)
_NUMBER = re.compile(r'-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?')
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
    text = (
        ''
        if path is None or Path(path).suffix.lower() in TABLE_SUFFIXES
        else read_text(path, options)
    )
    document = parse_document(path, text) if path and text else None
    changes: dict[Place, dict[str, Value]] = {(): {}}
    folder = expanded(output).parent
    if isinstance(document, dict) and not is_geojson(document):
        changes[()] = _moved_paths(document, path, output)
    else:
        text, document = '', site_document(old, around or Surroundings(), folder)
    frame = LocalFrame(old.origin) if old.origin else None
    entries = document['cameras'] if isinstance(document.get('cameras'), list) else []
    rows = _rows_of(entries, old.mounts)
    for row, entry in enumerate(entries):
        changes['cameras', row] = _moved_paths(entry, path, output)
    if unlisted := [mount for mount in old.mounts if mount.id not in rows]:
        rows |= {mount.id: len(entries) + k for k, mount in enumerate(unlisted)}
        text, entries = '', [*entries, *(camera_entry(mount, frame, folder) for mount in unlisted)]
    for before, after in zip(old.mounts, new.mounts, strict=True):
        row = rows[before.id]
        own = changes.setdefault(('cameras', row), {})
        own |= _changed_values(entries[row], before, after, frame)
    if text:
        _pin_merged_keys(entries, changes)
    wanted = {**document, **changes[()]}
    wanted['cameras'] = [
        {**entry, **{key: yaml_edits.as_parsed(value) for key, value in own.items()}}
        for row, entry in enumerate(entries)
        for own in [changes.get(('cameras', row), {})]
    ]
    is_json = Path(output).suffix.lower() == '.json'
    if text and is_json == (Path(path or '').suffix.lower() == '.json'):
        with suppress(ValueError, KeyError, yaml.YAMLError):
            if (
                parse_document(output, result := yaml_edits.edited(text, changes, is_json))
                == wanted
            ):
                return result + '\n'[result.endswith('\n') :]
    if '#' in text:
        options.notify(f'{output} has the values of {path}, but not its comments')
    if is_json:
        return json.dumps(_typed(wanted), indent=2, ensure_ascii=False) + '\n'
    style: dict[str, Any] = {'default_flow_style': None, 'sort_keys': False, 'allow_unicode': True}
    return str(yaml.safe_dump(_typed(wanted), width=100, **style))


def _rows_of(entries: Sequence[Any], mounts: Sequence[Mount]) -> dict[str, int]:
    """The entry of each camera. One without an id is known by its place in the list."""
    rows: dict[str, int] = {}
    for row, entry in enumerate(entries):
        if name := (entry.get('id') or '').strip():
            rows.setdefault(name, row)
    nameless = [row for row, entry in enumerate(entries) if not (entry.get('id') or '').strip()]
    unnamed = [m.id for m in mounts if m.id not in rows and re.fullmatch(r'camera_\d+_*', m.id)]
    if len(unnamed) < len(nameless):
        raise ValueError('a camera without an id was skipped; mend the site, or give each an id')
    return rows | dict(zip(unnamed, nameless, strict=False))


def _changed_values(
    entry: Mapping[str, Any], before: Mount, after: Mount, frame: LocalFrame | None
) -> dict[str, Value]:
    stated = {key: value for key, value in entry.items() if value not in _NULLS}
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


def _pin_merged_keys(entries: Sequence[Any], changes: dict[Place, dict[str, Value]]) -> None:
    """A camera that merges another's keys with `<<` must not inherit its corrections."""
    keys: dict[str, None] = {}
    for row, entry in enumerate(entries):
        own = changes['cameras', row] = changes.get(('cameras', row), {})
        for key in keys if getattr(entry, 'merges', False) else ():
            own.setdefault(key, None if entry.get(key) in _NULLS else _typed(entry[key], key))
        keys |= dict.fromkeys(own)


def _moved_paths(
    section: Mapping[str, Any], path: str | Path | None, output: str | Path
) -> dict[str, Value]:
    """Relative paths, so that they lead from the new file's folder to the same files."""
    old, new = (expanded(file or '').parent.resolve() for file in (path, output))

    def moved(name: str) -> str:
        return path_from(new, name.strip(), old)

    def of_zone(zone: Any) -> Any:
        return moved(zone) if isinstance(zone, str) else zone | _moved_paths(zone, path, output)

    values: dict[str, Any] = {
        key: list(map(moved, names)) if isinstance(names, list) else moved(names)
        for key in _PATH_KEYS
        if old != new and (names := section.get(key)) not in _NULLS
    }
    for key in ('zones', 'polygon') if old != new else ():
        if isinstance(own := section.get(key), str) and own not in _NULLS:
            values[key] = moved(own)
        elif key == 'zones' and isinstance(own, list) and (zones := list(map(of_zone, own))) != own:
            values[key] = zones
    return values


def _typed(value: Any, key: str = '') -> Any:
    """A document is read as text throughout; numbers and flags get their types back."""
    if isinstance(value, dict):
        return {name: _typed(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_typed(item, key) for item in value]
    if not isinstance(value, str) or key in _TEXT_KEYS:
        return value
    is_plain = _NUMBER.fullmatch(value) or value in ('true', 'false', 'null')
    return json.loads(value) if is_plain else value
