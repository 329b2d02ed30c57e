"""A copy of a site with new cameras, which says all that the command line said of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from foa_ros.files.disk import expanded
from foa_ros.files.options import ReadOptions
from foa_ros.files.places.surroundings import Surroundings
from foa_ros.files.sites.lens_file import LensFile
from foa_ros.files.sites.site_copy import SiteCopy, rows_of, stated_in
from foa_ros.files.sites.site_document import path_from, surrounding_keys
from foa_ros.files.sites.site_keys import CAMERA_KEYS, TARGET_KEYS, parsed
from foa_ros.files.sites.yaml_edits import Value
from foa_ros.model.site import Site

_FIRST_KEYS = ('id', 'position', 'latitude', 'longitude', 'height', 'height_above_ground')


@dataclass(frozen=True)
class Limits:
    """What is laid over a site, under the keys and in the units of a site file."""

    max_range: float | None = None  # caps that of each camera
    bearing_noise_deg: float | None = None  # for those that state none
    min_baseline: float | None = None
    min_angle_deg: float | None = None


def planned_text(
    path: str | Path | None,
    site: Site,
    records: Mapping[str, Mapping[str, Any]],
    output: str | Path,
    options: ReadOptions,
    around: Surroundings,
    limits: Limits,
) -> str:
    """The text for `output`: the file at `path`, with all the cameras of `site`.

    A camera that the file lacks is written as its table's row in `records` states it, and not as
    it was placed, so that it is read in the same way again.
    """
    copy, folder = SiteCopy.of(path, site, output, options, around), expanded(output).parent
    top, stated = copy.changes[()], stated_in(copy.document)
    if site.origin and 'origin' not in stated:  # or the new cameras would move it
        top['origin'] = dict(zip(('latitude', 'longitude', 'height'), site.origin, strict=True))
    top |= surrounding_keys(around, folder)
    top |= stated_in({'min_baseline': limits.min_baseline, 'min_angle_deg': limits.min_angle_deg})
    for row, entry in enumerate(copy.entries('targets') if copy.text else ()):
        copy.changes['targets', row] = _raised(parsed(entry, TARGET_KEYS), around.target_height)
    rows = rows_of(copy.entries('cameras'), site.mounts)
    for mount in site.mounts:
        if (index := rows.get(mount.id)) is not None:
            values = parsed(copy.entries('cameras')[index], CAMERA_KEYS)
            copy.changes['cameras', index] |= _laid_over(values, around, limits)
            continue
        entry = _entry(records[mount.id])
        entry |= _laid_over(entry, around, limits)
        if isinstance(mount.camera_info, LensFile):
            entry['camera_info'] = path_from(folder, mount.camera_info.path)
        copy.added.append({key: entry[key] for key in (*_FIRST_KEYS, *entry) if key in entry})
    return copy.written()


def _entry(record: Mapping[str, Any]) -> dict[str, Any]:
    entry = {key: record[key] for key in CAMERA_KEYS if key in record}
    if 'x' in record:
        entry['position'] = [record[axis] for axis in 'xyz' if axis in record]
    elif 'z' in record:
        entry['height'] = record['z']
    # Such a camera is off the terrain, which the reader finds again. No limit needs no key.
    return {k: v for k, v in entry.items() if k != 'assignable' and v != float('inf')}


def _raised(values: Mapping[str, Any], height: float | None) -> dict[str, Value]:
    is_open = values.keys() & {'position', 'latitude'} and 'height_above_ground' not in values
    return {'height_above_ground': height} if is_open and height is not None else {}


def _laid_over(values: Mapping[str, Any], around: Surroundings, limits: Limits) -> dict[str, Value]:
    changes = _raised(values, around.camera_height)
    for key, usual in (('min_range', 0.0), ('max_range', float('inf'))):
        if limits.max_range is not None and values.get(key, usual) > limits.max_range:
            changes[key] = limits.max_range
    if limits.bearing_noise_deg is not None and 'bearing_noise_deg' not in values:
        changes['bearing_noise_deg'] = limits.bearing_noise_deg
    return changes
