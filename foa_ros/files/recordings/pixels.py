"""A table of pixels (time, camera, u, v, and perhaps a box and a target) as a tracker's input."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from foa_ros.files.options import ReadOptions
from foa_ros.files.recordings.camera_rows import RecordedTable, in_order
from foa_ros.files.tables.columns import PIXEL_ROLES
from foa_ros.files.tables.rows import BadRows, Rows
from foa_ros.model.names import first_few
from foa_ros.model.observations import ImagePoints, TimedInput
from foa_ros.model.site import Site

_FARTHEST = 1e6  # pixels


class PixelTable(RecordedTable):
    """Rows of one camera and time are one image. A row without a pixel says that it was empty."""

    def __init__(
        self, path: str | Path, rows: Rows, site: Site, options: ReadOptions, bad: BadRows
    ) -> None:
        rows = _usable(_with_lenses(path, rows, site, options), site, bad)
        bad.settle()
        values = np.column_stack([rows.floats(role, np.inf) for role in PIXEL_ROLES])
        pixels = values[rows.has('u'), :2]
        if len(pixels) and np.abs(pixels).max() <= 1 and (pixels % 1).any():
            raise ValueError(f'{path}: u and v are all within 1; give pixels, not shares of a side')
        present = set(rows.texts('camera'))
        if heads := [m.id for m in site.mounts if m.assignable and m.id in present]:
            options.notify(
                f'{path} has no joints, so these cameras are taken to stand at pan and tilt 0: '
                f'{first_few(heads)}; if they are fixed, give them `assignable: false`'
            )
        site = replace(site, mounts=tuple(replace(m, assignable=False) for m in site.mounts))
        self.rows = in_order(path, rows, values, site, options)
        is_next = (np.diff(self.rows.times) != 0) | (np.diff(self.rows.cameras) != 0)
        self._starts = np.flatnonzero([True, *is_next, True])

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __iter__(self) -> Iterator[TimedInput]:
        rows = self.rows
        for start, end in pairwise(self._starts.tolist()):
            own = start + np.flatnonzero(np.isfinite(rows.values[start:end, 0]))
            pixels, sizes = rows.values[own, :2], np.nan_to_num(rows.values[own, 2:], posinf=0.0)
            image = ImagePoints(
                pixels,
                int(rows.stamps[start]),
                sizes=sizes if sizes.any() else None,
                labels=[rows.labels[row] for row in own],
            )
            camera = rows.site.mounts[rows.cameras[start]].id
            yield TimedInput(float(rows.times[start]), image, camera, topic='image_points')


def _with_lenses(path: str | Path, rows: Rows, site: Site, options: ReadOptions) -> Rows:
    names = rows.texts('camera')
    if zooms := sorted({mount.id for mount in site.mounts if mount.zoom} & set(names)):
        raise ValueError(
            f'{path} has pixels of cameras with `zoom_deg`, and no focal length for each row: '
            f'{first_few(zooms)}; use a bag with their camera_info, or drop that key if they stood'
        )
    lacking = {mount.id for mount in site.mounts if mount.camera_info is None} & set(names)
    if not lacking:
        return rows
    cause = f'these cameras have no `camera_info`: {first_few(sorted(lacking))}'
    if not options.skip_bad_rows or lacking == set(names):
        raise ValueError(
            f'{path} has pixels, and {cause}; give each the path of its calibration in the site'
        )
    options.notify(f'{path}: skipped the rows of some cameras, since {cause}')
    return rows.take(np.array([name not in lacking for name in names], dtype=bool))


def _usable(rows: Rows, site: Site, bad: BadRows) -> Rows:
    for first, second in (PIXEL_ROLES[:2], PIXEL_ROLES[2:]):
        cause = f'it has only one of {first} and {second}'
        rows = bad.keep(rows, rows.has(first) != rows.has(second), cause)
    rows = bad.keep(rows, rows.has('width') & ~rows.has('u'), 'it has a box, but no u and v')
    for role, least in zip(PIXEL_ROLES, (-_FARTHEST, -_FARTHEST, 0, 0), strict=True):
        is_wild = (rows.floats(role) < least) | (rows.floats(role) > _FARTHEST)
        rows = bad.keep(rows, is_wild, f'{role} is not from {least:g} to {_FARTHEST:g}')
    sizes = {mount.id: mount.camera_info.size for mount in site.mounts if mount.camera_info}
    boxes = zip(rows.texts('camera'), rows.floats('width'), rows.floats('height'), strict=True)
    is_whole = np.array([sizes[name] == (width, height) for name, width, height in boxes], bool)
    if len(rows) and is_whole.all():  # the columns describe the image
        return rows.with_columns(width=np.zeros(len(rows)), height=np.zeros(len(rows)))
    return rows
