"""The columns of a PointCloud2, and those of the clouds that the nodes send."""

import zlib
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from foa_ros.model.observations import Contacts, Sightings, Tracks, Waiting

Columns = dict[str, np.ndarray]

# By the datatype numbers of sensor_msgs/PointField.
FIELD_TYPES = dict(enumerate(['i1', 'u1', 'i2', 'u2', 'i4', 'u4', 'f4', 'f8', 'i8', 'u8'], start=1))
_TARGET_FIELDS = ('x', 'y', 'z', 'id', 'priority', 'error', 'vx', 'vy', 'vz', 'name')
COVARIANCE_FIELDS = ('cov_xx', 'cov_xy', 'cov_xz', 'cov_yy', 'cov_yz', 'cov_zz')
TRACK_FIELDS = (*_TARGET_FIELDS, *COVARIANCE_FIELDS, 'moving', 'covered', 'key')
_MAX_POINTS = 1_000_000


def cloud_columns(
    message: Any, known: Collection[str] = _TARGET_FIELDS, needed: Collection[str] = 'xy'
) -> Columns:
    """The known fields, in any order, type, byte order and padding. Names are text in bytes."""
    height, width, step = message.height, message.width, message.point_step
    if height * width == 0:
        return {name: np.empty(0) for name in known}
    if height * width > _MAX_POINTS:
        raise ValueError(f'the cloud has {height * width} points, and the limit is {_MAX_POINTS}')
    data = np.frombuffer(message.data, dtype=np.uint8)
    row_step = max(message.row_step, width * step)
    if len(data) < (height - 1) * row_step + width * step:
        raise ValueError(f'the cloud has {len(data)} bytes, too few for {height * width} points')
    columns: Columns = {}
    for field in message.fields:
        if field.name not in known:
            continue
        if field.datatype not in FIELD_TYPES:
            raise ValueError(f'field {field.name!r} has the unknown datatype {field.datatype}')
        kind = np.dtype(('>' if message.is_bigendian else '<') + FIELD_TYPES[field.datatype])
        if field.name in ('name', 'camera'):
            if kind.itemsize > 1:
                continue  # some other tool's number
            kind = np.dtype(f'S{min(max(field.count, 1), step)}')
        if field.offset + kind.itemsize > step:
            raise ValueError(f'field {field.name!r} reaches past point_step = {step}')
        columns[field.name] = np.ndarray(
            (height, width), kind, data, field.offset, (row_step, step)
        ).ravel()
    if missing := [name for name in needed if name not in columns]:
        raise ValueError(f'the cloud has no field {missing[0]!r}')
    return columns


def target_number(name: str) -> int:
    """The `id` of a target in a cloud: k for `target_<k>` or `<k>`, and else a hash of the name."""
    digits = name.removeprefix('target_')
    if digits.isascii() and digits.isdecimal() and len(digits) <= 10 and int(digits) < 2**32:
        return int(digits)
    return zlib.crc32(name.encode())


def _texts(names: Sequence[str]) -> np.ndarray:
    encoded = [name.encode() for name in names]
    return np.array(encoded, dtype=f'S{(max(map(len, encoded), default=0) // 4 + 1) * 4}')


def _axes(prefix: str, vectors: np.ndarray, kind: str) -> Columns:
    return {prefix + axis: vectors[:, k].astype(kind) for k, axis in enumerate('xyz')}


def point_columns(positions: np.ndarray, numbers: Sequence[int]) -> Columns:
    """Doubles, because a float has only half a metre left at UTM-sized coordinates."""
    return _axes('', positions, '<f8') | {'id': np.array(numbers, dtype='<u4')}


def plain_columns(tracks: Tracks) -> Columns:
    """Floats, as Nav2 and RViz read nothing else."""
    numbers = np.array(list(map(target_number, tracks.ids)), dtype='<u4')
    return _axes('', tracks.positions, '<f4') | {'id': numbers}


def fix_columns(fixes: Tracks) -> Columns:
    numbers = list(map(target_number, fixes.ids))
    return point_columns(fixes.positions, numbers) | {'error': fixes.errors.astype('<f4')}


def track_columns(tracks: Tracks) -> Columns:
    more = {'priority': tracks.priorities.astype('<f4'), 'name': _texts(tracks.ids)}
    if tracks.covariances is not None:
        upper = tracks.covariances.reshape(-1, 9)[:, [0, 1, 2, 4, 5, 8]].astype('<f4')
        more |= dict(zip(COVARIANCE_FIELDS, upper.T, strict=True))
    flags = {'moving': tracks.moving, 'covered': tracks.covered}.items()
    more |= {name: values.astype('<u4') for name, values in flags if values is not None}
    if tracks.keys is not None:
        more['key'] = np.array(tracks.keys, dtype=np.int64).astype('<u4')
    if tracks.geodetic is not None:
        more |= dict(zip(('latitude', 'longitude', 'height'), tracks.geodetic.T, strict=True))
    return fix_columns(tracks) | _axes('v', tracks.velocities, '<f4') | more


def sighting_columns(seen: Sightings) -> Columns:
    rays = _axes('', seen.origins, '<f8') | _axes('d', seen.directions, '<f4')
    return rays | {'name': _texts(seen.cameras)}


def contact_columns(contacts: Contacts) -> Columns:
    figures = {'age': contacts.ages.astype('<f4'), 'height': contacts.heights.astype('<f4')}
    names = {'name': _texts(contacts.targets), 'camera': _texts(contacts.cameras)}
    return _axes('', contacts.points, '<f8') | figures | names


def waiting_columns(waiting: Waiting) -> Columns:
    return {'name': _texts(waiting.ids), 'wait': np.full(len(waiting.ids), waiting.longest, '<f4')}
