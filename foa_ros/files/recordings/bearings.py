"""A table of bearings (time, camera, pan, tilt and perhaps target) as a tracker's input."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from foa_ros.files.options import ReadOptions
from foa_ros.files.recordings.camera_rows import RecordedTable, in_order
from foa_ros.files.tables.rows import BadRows, Rows
from foa_ros.model import geometry
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.geodesy import LocalFrame
from foa_ros.model.observations import Bearing, TimedInput
from foa_ros.model.site import Mount, Site


class BearingTable(RecordedTable):
    """Without tilts, its site is flat."""

    def __init__(
        self, path: str | Path, rows: Rows, site: Site, options: ReadOptions, bad: BadRows
    ) -> None:
        self.has_tilts = bool(rows.has('tilt_deg').any())
        self.has_headings = 'pan_deg' not in rows.columns
        angle = 'heading_deg' if self.has_headings else 'pan_deg'
        for role, limit in ((angle, 720), ('tilt_deg', 90))[: 1 + self.has_tilts]:
            name = role.removesuffix('_deg')
            rows = bad.keep(rows, ~rows.has(role), f'the {name} is missing')
            is_wild = ~(np.abs(rows.floats(role)) <= limit)
            rows = bad.keep(rows, is_wild, f'the {name} is not within ±{limit}°')
        bad.settle()
        if len(rows) and not self.has_tilts:
            flat = 'cameras and targets are taken to lie in one plane'
            options.notify(f'{path} has no tilts, so {flat}')
            site = replace(site, mounts=tuple(map(_flattened, site.mounts)))
        angles = np.radians(np.column_stack([rows.floats(angle), rows.floats('tilt_deg', 0.0)]))
        self.rows = in_order(path, rows, angles, site, options)
        ways = geometry.direction_of(*self.rows.values.T)
        if self.has_headings:
            ways = _from_compass(ways, self.rows.cameras, site, self.has_tilts)
        self._directions = ways

    def __len__(self) -> int:
        return len(self._directions)

    def __iter__(self) -> Iterator[TimedInput]:
        rows = self.rows
        for time, stamp, camera, label, way in zip(
            rows.times, rows.stamps, rows.cameras, rows.labels, self._directions, strict=True
        ):
            bearing = Bearing(rows.site.mounts[camera].id, label, way.tolist(), int(stamp))
            yield TimedInput(float(time), bearing, topic='bearings')


def _flattened(mount: Mount) -> Mount:
    forward = geometry.rotation_matrices(np.array([mount.orientation]))[:, :, 0]
    (turn,) = geometry.quaternions_of(geometry.pan_tilt(forward)[0]).tolist()
    return replace(mount, position=(*(mount.position or ())[:2], 0.0), orientation=tuple(turn))


def _from_compass(turned: Floats, cameras: Ints, site: Site, has_tilts: bool) -> Floats:
    """Into the base frames, from directions that took a heading for a pan."""
    local = turned[:, [1, 0, 2]]  # east, north and up
    if site.origin:
        frame = LocalFrame(site.origin)
        points = geometry.in_3d(np.array([mount.position for mount in site.mounts]))
        places = zip(*frame.geodetic(points)[:2], strict=True)
        levels = np.array([np.roll(frame.level_at(*place), -1) for place in places])
        local = np.einsum('nij,nj->ni', geometry.rotation_matrices(levels)[cameras], local)
        local[:, 2] *= has_tilts
    mounts = geometry.rotation_matrices(np.array([mount.orientation for mount in site.mounts]))
    return geometry.into_frames(mounts[cameras], local)
