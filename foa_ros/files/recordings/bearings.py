"""A table of bearings (time, camera, pan, tilt and perhaps target) as a tracker's input."""

import difflib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from foa_ros.files.options import ReadOptions
from foa_ros.files.tables.rows import BadRows, Rows
from foa_ros.files.tables.table import read_table
from foa_ros.model import geometry
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.geodesy import LocalFrame
from foa_ros.model.observations import Bearing, TimedInput
from foa_ros.model.site import Mount, Site

_ROLES = ('time', 'camera', 'pan_deg', 'tilt_deg', 'heading_deg', 'target')
_REQUIRED = (('time', 'camera', 'pan_deg'), ('time', 'camera', 'heading_deg'))
_START = 1000.0  # the first row's time on the tracker's clock, where a stamp of 0 would mean none
_LONGEST = 1e9  # seconds; a stamp holds no more
_OFTEN = 0.2


@dataclass(frozen=True)
class BearingTable:
    """Rows in the order of their times, with each camera's `time_offset` added."""

    site: Site  # as the bearings need it: flat, if they have no tilts
    shift: float  # add it to a time of the tracker's clock to get the table's
    times: Floats  # on the tracker's clock
    cameras: Ints
    labels: list[str]
    directions: Floats
    has_tilts: bool
    has_headings: bool

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[TimedInput]:
        for time, camera, label, direction in zip(
            self.times, self.cameras, self.labels, self.directions, strict=True
        ):
            mount = self.site.mounts[camera]
            stamp = round(time * 1e6) * 1000 - round(mount.time_offset * 1e9)
            bearing = Bearing(mount.id, label, direction.tolist(), stamp)
            yield TimedInput(float(time), bearing, topic='bearings')

    def frame_period(self) -> float:
        """The median seconds from a camera's frame to its next; 0 if none has two."""
        order = np.argsort(self.cameras, kind='stable')
        gaps = np.diff(self.times[order])[np.diff(self.cameras[order]) == 0]
        return float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0

    def camera_gap(self) -> float:
        """The usual seconds between a camera's bearing and the nearest of another camera."""
        gaps = np.diff(self.times)[np.diff(self.cameras) != 0]
        return float(np.quantile(gaps, 0.3)) if len(gaps) else 0.0


def load_bearings(
    path: str | Path, site: Site, options: ReadOptions, with_labels: bool = True
) -> BearingTable:
    bad, places = BadRows(options), {mount.id: place for place, mount in enumerate(site.mounts)}
    rows = read_table(path, 'bearing', _ROLES, options, bad, required=_REQUIRED)
    has_tilts = bool(rows.has('tilt_deg').any())
    angle = 'pan_deg' if rows.has('pan_deg').any() or not len(rows) else 'heading_deg'
    rows = _usable(rows, angle, has_tilts, places, bad)
    bad.settle()
    if len(rows) == 0:
        raise ValueError(f'{path} has no rows')
    if not has_tilts:
        options.notify(f'{path} has no tilts, so cameras and targets are taken to lie in one plane')
        site = replace(site, mounts=tuple(map(_flattened, site.mounts)))
    cameras = np.array([places[name] for name in rows.texts('camera')])
    times = rows.floats('time') + np.array([mount.time_offset for mount in site.mounts])[cameras]
    if np.ptp(times) > _LONGEST:
        raise ValueError(f'{path} spans {np.ptp(times):.3g} s; give the unit with --time-unit')
    shift = float(np.floor(times.min())) - _START
    times, labels = (times - shift).round(6), np.where(rows.has('target'), rows.texts('target'), '')
    pans, tilts = np.radians(rows.floats(angle)), np.radians(rows.floats('tilt_deg', 0.0))
    # Sorted by every column, so that the order of the rows cannot change the result.
    label_codes = np.unique(labels.astype(str), return_inverse=True)[1]
    keys = np.column_stack([times, cameras, label_codes, pans, tilts])
    kept = np.unique(keys, axis=0, return_index=True)[1]
    if len(kept) < len(rows):
        options.notify(f'{path}: {len(rows) - len(kept)} rows repeat others, and count once')
    cameras, labels = cameras[kept], labels[kept]
    if not with_labels or not _are_names(path, keys[kept, :3][labels != ''], options):
        labels[:] = ''
    directions = geometry.direction_of(pans[kept], tilts[kept])
    if angle == 'heading_deg':
        directions = _from_compass(directions, cameras, site, has_tilts)
    return BearingTable(
        site,
        shift,
        times[kept],
        cameras,
        labels.tolist(),
        directions,
        has_tilts,
        angle != 'pan_deg',
    )


def _usable(rows: Rows, angle: str, has_tilts: bool, places: dict[str, int], bad: BadRows) -> Rows:
    rows = bad.keep(rows, ~np.isfinite(rows.floats('time')), 'the time is missing')
    rows = bad.keep(rows, ~rows.has('camera'), 'the camera is missing')
    for role, limit in ((angle, 720), ('tilt_deg', 90))[: 1 + has_tilts]:
        name = role.removesuffix('_deg')
        rows = bad.keep(rows, ~rows.has(role), f'the {name} is missing')
        is_wild = ~(np.abs(rows.floats(role)) <= limit)
        rows = bad.keep(rows, is_wild, f'the {name} is not within ±{limit}°')
    names = rows.texts('camera')

    def unknown(index: int) -> str:
        alike = difflib.get_close_matches(names[index], places, 1)
        hint = f' (it has {alike[0]!r})' if alike else ''
        return f'the site has no camera {names[index]!r:.60}{hint}'

    return bad.keep(rows, np.array([name not in places for name in names], dtype=bool), unknown)


def _are_names(path: str | Path, keys: Floats, options: ReadOptions) -> bool:
    """Whether labels, in rows of time, camera and label, can be the fleet's names for targets."""
    if len(keys) == 0:
        return True
    if len(np.unique(keys, axis=0)) < (1 - _OFTEN) * len(keys):
        cause = 'repeat within a frame, as classes do'
    elif len(np.unique(keys[:, 1:], axis=0)) == len(np.unique(keys[:, 2])):
        cause = 'are never shared by two cameras'
    else:
        return True
    options.notify(f"{path}: the targets' names {cause}, so they are not used")
    return False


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
