"""Where each camera has last seen each target, so that a narrow lens can hold on to it."""

import math
from collections.abc import Iterable

import numpy as np

from foa_ros.fleet.rays import Ray, Vector, product, turned
from foa_ros.model.observations import Contacts
from foa_ros.tracking.state.track import Track

_OLDEST = 2.0  # seconds


def contacts_of(tracks: Iterable[Track], now: float, frame: str, stamp: int) -> Contacts:
    cameras, targets, rows = [], [], []
    for track in (track for track in tracks if track.is_confirmed and track.name and track.rays):
        position = track.newest.state[-1, 1:4].tolist()
        for camera, ray in track.rays.items():
            if (age := now - ray.time) < _OLDEST and camera not in track.contradicted:
                distance = math.dist(position, ray.origin)
                way = zip(ray.origin, _as_stated(ray), strict=True)
                height = ray.size.height * distance if ray.size else 0.0
                cameras.append(camera)
                targets.append(track.name)
                rows.append([*(start + distance * part for start, part in way), age, height])
    table = np.reshape(rows, (-1, 5))
    return Contacts(cameras, targets, table[:, :3], table[:, 3], table[:, 4], frame, stamp)


def _as_stated(ray: Ray) -> Vector:
    """Without what has been learnt of its mount, so that it holds whatever is learnt next."""
    *axis, w = product(ray.stance.base, ray.stance.turn)
    return turned(ray.stance.base, *turned((*axis, -w), *ray.direction))
