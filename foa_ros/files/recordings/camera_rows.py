"""What tables of bearings and of pixels share: the time, the camera and the target of each row."""

import difflib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from foa_ros.files.options import ReadOptions
from foa_ros.files.tables.rows import BadRows, Rows
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.names import places_of
from foa_ros.model.observations import TimedInput
from foa_ros.model.site import Mount, Site

_START = 1000.0  # the first row's time on the tracker's clock, where a stamp of 0 would mean none
_LONGEST = 1e9  # seconds; a stamp holds no more
_OFTEN = 0.2


@dataclass(frozen=True)
class CameraRows:
    """In the order of their times, with each camera's `time_offset` and `clock_drift` added."""

    site: Site  # as the rows need it, and on the tracker's clock
    shift: float  # add it to a time of the tracker's clock to get the table's
    times: Floats  # on the tracker's clock
    stamps: Ints  # on that too, but as the cameras wrote them
    cameras: Ints
    labels: list[str]
    values: Floats  # a row for each

    def frame_period(self) -> float:
        """The median seconds from a camera's frame to its next; 0 if none has two."""
        order = np.argsort(self.cameras, kind='stable')
        gaps = np.diff(self.times[order])[np.diff(self.cameras[order]) == 0]
        return float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0

    def camera_gap(self) -> float:
        """The usual seconds between a camera's row and the nearest of another camera."""
        gaps = np.diff(self.times)[np.diff(self.cameras) != 0]
        return float(np.quantile(gaps, 0.3)) if len(gaps) else 0.0


class RecordedTable(ABC):
    """A table as a tracker's inputs. Its length is their number."""

    rows: CameraRows
    has_tilts, has_headings = True, False

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __iter__(self) -> Iterator[TimedInput]: ...


def of_known_cameras(rows: Rows, site: Site, bad: BadRows) -> Rows:
    rows = bad.keep(rows, ~np.isfinite(rows.floats('time')), 'the time is missing')
    rows = bad.keep(rows, ~rows.has('camera'), 'the camera is missing')
    names, known = rows.texts('camera'), {mount.id for mount in site.mounts}

    def unknown(index: int) -> str:
        alike = difflib.get_close_matches(names[index], known, 1)
        hint = f' (it has {alike[0]!r})' if alike else ''
        return f'the site has no camera {names[index]!r:.60}{hint}'

    return bad.keep(rows, np.array([name not in known for name in names], dtype=bool), unknown)


def in_order(
    path: str | Path, rows: Rows, values: Floats, site: Site, options: ReadOptions
) -> CameraRows:
    """`values` are what each row measured, and may be infinite but not NaN."""
    if len(rows) == 0:
        raise ValueError(f'{path} has no rows')
    places = places_of(mount.id for mount in site.mounts)
    cameras, times = np.array([places[name] for name in rows.texts('camera')]), rows.floats('time')
    lags = np.array([site.mounts[c].lag_at(time) for c, time in zip(cameras, times, strict=True)])
    if np.ptp(times := times + lags) > _LONGEST:
        raise ValueError(f'{path} spans {np.ptp(times):.3g} s; give the unit with --time-unit')
    shift = float(np.floor(times.min())) - _START
    times, labels = (times - shift).round(6), np.where(rows.has('target'), rows.texts('target'), '')
    # Sorted by every column, so that the order of the rows cannot change the result.
    label_codes = list(map(places_of(sorted(set(labels))).__getitem__, labels))
    keys = np.column_stack([times, cameras, label_codes, values])
    kept = np.unique(keys, axis=0, return_index=True)[1]
    if len(kept) < len(rows):
        options.notify(f'{path}: {len(rows) - len(kept)} rows repeat others, and count once')
    times, labels = times[kept], labels[kept]
    if not _are_names(path, keys[kept, :3][labels != ''], options):
        labels[:] = ''
    stamps = np.rint(times * 1e6).astype(int) * 1000 - np.rint(lags[kept] * 1e9).astype(int)
    site = replace(site, mounts=tuple(on_clock(mount, -shift) for mount in site.mounts))
    return CameraRows(site, shift, times, stamps, cameras[kept], labels.tolist(), values[kept])


def on_clock(mount: Mount, ahead: float) -> Mount:
    """For stamps that have that many seconds added."""
    if mount.clock_drift is None:
        return mount
    return replace(mount, clock_drift=(mount.clock_drift[0], mount.clock_drift[1] + ahead))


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
