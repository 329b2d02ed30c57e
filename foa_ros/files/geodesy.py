"""WGS 84 positions in a site's own frame: metres east, north and up at its origin."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.model.arrays import Floats

Origin = tuple[float, float, float]  # latitude and longitude in degrees, and height


@lru_cache(maxsize=1)
def _to_earth_centred() -> Any:
    from pyproj import Transformer  # slow to import, and most sites are in metres

    return Transformer.from_pipeline('+proj=cart +ellps=WGS84')


def _earth_centred(latitude: float, longitude: float, height: float) -> Floats:
    return np.array(_to_earth_centred().transform(longitude, latitude, height))


def _east_north_up(latitude: float, longitude: float) -> Rotation:
    return Rotation.from_euler('ZX', [longitude + 90, 90 - latitude], degrees=True)


def middle_of(latitudes: list[float], longitudes: list[float]) -> Origin:
    """The median, which a few wrong rows cannot move, also across the 180th meridian."""
    mean = np.degrees(np.angle(np.exp(1j * np.radians(longitudes)).sum()))
    around = (np.array(longitudes) - mean + 180) % 360 - 180
    longitude = (mean + np.median(around) + 180) % 360 - 180
    return round(float(np.median(latitudes)), 6), round(float(longitude), 6), 0.0


class LocalFrame:
    """Distances and angles are those of straight lines in space, so far points lie below z = 0."""

    def __init__(self, origin: Origin) -> None:
        self._centre = _earth_centred(*origin)
        self._from_earth = _east_north_up(*origin[:2]).inv()
        self._matrix = self._from_earth.as_matrix()

    def position(self, latitude: float, longitude: float, height: float) -> Floats:
        return np.asarray(
            self._matrix @ (_earth_centred(latitude, longitude, height) - self._centre)
        )

    def level_at(self, latitude: float, longitude: float) -> Rotation:
        """The east, north and up of that place, in this frame."""
        return self._from_earth * _east_north_up(latitude, longitude)


def drop_of_ground(x: Floats, y: Floats) -> Floats:
    """How far the ground lies below a local frame's plane, with the Earth as a sphere."""
    radius = 6_371_000.0
    return np.asarray(radius - np.sqrt(np.maximum(radius**2 - x**2 - y**2, 0.0)))
