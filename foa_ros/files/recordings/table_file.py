"""Read a recording that is a table, of bearings or of pixels as its columns show."""

from collections.abc import Collection
from functools import partial
from pathlib import Path

from foa_ros.files.options import ReadOptions
from foa_ros.files.recordings.bearings import BearingTable
from foa_ros.files.recordings.camera_rows import RecordedTable, of_known_cameras
from foa_ros.files.recordings.pixels import PixelTable
from foa_ros.files.tables.columns import PIXEL_ROLES
from foa_ros.files.tables.rows import BadRows
from foa_ros.files.tables.table import read_table
from foa_ros.model.site import Site

_ANGLES = ('pan_deg', 'tilt_deg', 'heading_deg')
_ROLES = ('time', 'camera', *_ANGLES, *PIXEL_ROLES, 'target')
_REQUIRED = [('time', 'camera', *own) for own in (['pan_deg'], ['heading_deg'], ['u', 'v'])]


def load_table(
    path: str | Path, site: Site, options: ReadOptions, with_labels: bool = True
) -> RecordedTable:
    bad, narrowed = BadRows(options), partial(_of_one_kind, path, site, options)
    rows = read_table(path, 'bearing', _ROLES, options, bad, _REQUIRED, narrowed)
    if len(rows) and not rows.columns.keys() & {'pan_deg', 'heading_deg', 'u'}:
        raise ValueError(f'{path}: no row has a pan, a heading, or both u and v')
    if not with_labels:
        rows.columns.pop('target', None)
    kind = PixelTable if 'u' in rows.columns else BearingTable
    return kind(path, of_known_cameras(rows, site, bad), site, options, bad)


def _of_one_kind(
    path: str | Path, site: Site, options: ReadOptions, found: Collection[str]
) -> set[str]:
    """Beside pixels, angles may be the bearings of targets or the joints of heads."""
    roles, named = set(found), options.columns.keys()
    angles, pixels = roles - set(PIXEL_ROLES), roles - set(_ANGLES)
    if not {'u', 'v'} <= roles:
        return angles
    if named & {'u', 'v'} or not roles & set(_ANGLES):
        return pixels
    if named & set(_ANGLES):
        return angles
    joints = 'If the angles are the joints of heads that turn, it takes a bag'
    if any(mount.camera_info for mount in site.mounts):
        raise ValueError(
            f'{path} has both angles and pixels. Choose the bearings of targets with --column '
            f'pan_deg=HEADING, or the pixels of fixed cameras with --column u=HEADING. {joints}'
        )
    options.notify(
        f'{path}: its angles are read as the bearings of targets, and its pixels not at all, '
        f'since no camera has a `camera_info`. {joints}'
    )
    return angles
