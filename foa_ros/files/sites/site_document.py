"""A site that came from tables, as the keys of a site file. Values are text, as when parsed."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from transforms3d.euler import quat2euler
from transforms3d.quaternions import qconjugate, qmult

from foa_ros.files.disk import expanded
from foa_ros.files.places.surroundings import Surroundings
from foa_ros.files.sites.lens_file import LensFile
from foa_ros.files.sites.scene_file import VERSION
from foa_ros.model.geodesy import LocalFrame
from foa_ros.model.obstacles.walls import Walls
from foa_ros.model.site import Mount, Site


def mount_angles(mount: Mount, level: Any) -> list[float]:
    """Yaw, pitch and roll in degrees, from the `level` at its own place if it has one."""
    turn = np.roll(mount.orientation, 1)
    angles = quat2euler(turn if level is None else qmult(qconjugate(level), turn), 'rzyx')
    return list(map(math.degrees, angles))


def _texts(values: Any) -> Any:
    return [*map(_texts, values)] if np.ndim(values) else repr(round(float(values), 9) + 0.0)


def _place_of(point: Sequence[float], frame: LocalFrame | None) -> dict[str, Any]:
    if frame is None:
        return {'position': _texts(point)}
    latitude, longitude, height = np.ravel(frame.geodetic(np.array([(*point, 0.0)[:3]])))
    values = _texts([latitude, longitude, round(height, 4)])
    return dict(zip(('latitude', 'longitude', 'height'), values, strict=True))


def camera_entry(mount: Mount, frame: LocalFrame | None, folder: Path) -> dict[str, Any]:
    """With all that a table can say of a camera, for a file in `folder`."""
    entry: dict[str, Any] = {'id': mount.id}
    if mount.position is not None:
        entry |= _place_of(mount.position, frame)
        level = frame and frame.level_at(float(entry['latitude']), float(entry['longitude']))
        angles = zip(('yaw_deg', 'pitch_deg', 'roll_deg'), mount_angles(mount, level), strict=True)
        entry |= {key: _texts(round(angle, 6)) for key, angle in angles if round(angle, 6)}
    for key in ('min_range', 'max_range', 'position_error', 'focal_scale'):
        if getattr(mount, key) != getattr(Mount, key):
            entry[key] = _texts(getattr(mount, key))
    for key in ('pan_limits', 'tilt_limits', 'bearing_noise', 'mount_error', 'sway'):
        if getattr(mount, key) is not None:
            entry[f'{key}_deg'] = _texts(np.degrees(getattr(mount, key)))
    if isinstance(mount.camera_info, LensFile):
        entry['camera_info'] = path_from(folder, mount.camera_info.path)
    return entry | ({'rectified': 'true'} if mount.rectified else {})


def site_document(site: Site, around: Surroundings, folder: Path) -> dict[str, Any]:
    """All but its cameras, for a file in `folder`."""
    frame, targets = LocalFrame(site.origin) if site.origin else None, site.targets
    document: dict[str, Any] = {'version': str(VERSION)}
    if site.origin:
        document['origin'] = dict(
            zip(('latitude', 'longitude', 'height'), _texts(site.origin), strict=True)
        )
    document['cameras'] = []
    document['targets'] = [
        {'id': name, **_place_of(point, frame), 'priority': _texts(priority)}
        for name, point, priority in zip(
            targets.ids, targets.positions.tolist(), targets.priorities, strict=True
        )
    ]
    document['walls'] = _texts(site.walls) + [
        dict(zip(('ends', 'height', 'base'), map(_texts, wall), strict=True))
        for walls in site.obstacles
        if type(walls) is Walls
        for wall in zip(walls.segments, walls.heights, walls.bases, strict=True)
    ]
    if site.min_baseline is not None:
        document['min_baseline'] = _texts(site.min_baseline)
    if site.min_angle is not None:
        document['min_angle_deg'] = _texts(math.degrees(site.min_angle))
    document |= surrounding_keys(around, folder)
    return {key: value for key, value in document.items() if value or key == 'cameras'}


def surrounding_keys(around: Surroundings, folder: Path) -> dict[str, Any]:
    """Of the files that are given, for a site in `folder`."""
    tiles = [around.terrain] if isinstance(around.terrain, str | Path) else around.terrain or ()
    keys = {
        'terrain': [path_from(folder, tile) for tile in tiles],
        'map': around.map and path_from(folder, around.map),
        'buildings': around.buildings and path_from(folder, around.buildings),
        'unknown_hides': around.unknown_hides,
    }
    return {key: value for key, value in keys.items() if value}


def path_from(folder: Path, name: str | Path, base: Path = Path()) -> str:
    """The way from `folder` to a file whose name is absolute, or else starts at `base`."""
    if expanded(str(name).removeprefix('file://')).is_absolute():
        return str(name)
    return Path(os.path.relpath(base.resolve() / name, folder.resolve())).as_posix()
