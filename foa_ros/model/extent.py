"""Where a site lies, and where its ground is if nothing says so."""

from collections.abc import Sequence

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import in_3d
from foa_ros.model.obstacles.base import Obstacle
from foa_ros.model.obstacles.terrain import terrain_among
from foa_ros.model.site import Site

_FAR = 2000.0  # metres from the origin, where single precision has steps of 0.2 mm
_TALLEST_MAST, _USUAL_MAST = 60.0, 4.0  # metres


def ground_level(cameras: Floats) -> float:
    """z = 0, unless no camera can stand on that, as where z counts from the sea."""
    lowest = float(in_3d(cameras)[:, 2].min()) if len(cameras) else 0.0
    return 0.0 if -_USUAL_MAST <= lowest <= _TALLEST_MAST else lowest - _USUAL_MAST


def ground_under(places: Floats, cameras: Floats, obstacles: Sequence[Obstacle]) -> Floats:
    level = np.full(len(places), ground_level(cameras))
    if (terrain := terrain_among(obstacles)) is None:
        return level
    return np.where(np.isnan(surface := terrain.surface(places)), level, surface)


def fixed_cameras(site: Site) -> Floats:
    places = [(*m.position, 0.0)[:3] for m in site.mounts if m.position is not None]
    return np.reshape(places, (-1, 3))


def anchor_of(cameras: Floats) -> Floats:
    """A point from which a picture can count in single precision: the origin, if that is near."""
    middle = np.median(cameras, axis=0) if len(cameras) else np.zeros(3)
    return middle.round(-2) if np.abs(middle).max() > _FAR else np.zeros(3)


def landmarks(site: Site, cameras: Floats) -> Floats:
    """The x and y that a picture should hold. An ignored road may run on out of it."""
    zones = [zone.box for zone in site.zones if not zone.ignore]
    return np.concatenate([cameras[:, :2], site.walls.reshape(-1, 2), *zones])
