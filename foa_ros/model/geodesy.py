"""WGS 84 positions in a site's own frame: metres east, north and up at its origin."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from transforms3d.euler import euler2quat
from transforms3d.quaternions import qconjugate, qmult, quat2mat

from foa_ros.model.arrays import Floats
from foa_ros.model.obstacles.terrain import EARTH_RADIUS

Origin = tuple[float, float, float]  # latitude and longitude in degrees, and height


@lru_cache(maxsize=1)
def _to_earth_centred() -> Any:
    from pyproj import Transformer  # slow to import, and most sites are in metres

    return Transformer.from_pipeline('+proj=cart +ellps=WGS84')


def _converted(coordinates: Any, direction: str) -> Floats:
    """Shape (3, n) to (3, n)."""
    # pyproj takes an array of one element for a number, of which NumPy warns.
    given = [part.tolist() if len(part) == 1 else part for part in coordinates]
    return np.array(_to_earth_centred().transform(*given, direction=direction))


def _earth_centred(latitude: ArrayLike, longitude: ArrayLike, height: ArrayLike) -> Floats:
    parts = np.broadcast_arrays(*map(np.atleast_1d, (longitude, latitude, height)))
    return _converted(np.array(parts, dtype=float), 'FORWARD').T


def _east_north_up(latitude: float, longitude: float) -> Floats:
    return np.asarray(euler2quat(*np.radians([longitude + 90, 90 - latitude, 0]), 'rzxz'))


def middle_of(latitudes: Floats, longitudes: Floats) -> Origin:
    """The median, which a few wrong rows cannot move, also across the 180th meridian."""
    mean = np.degrees(np.angle(np.exp(1j * np.radians(longitudes)).sum()))
    around = (np.array(longitudes) - mean + 180) % 360 - 180
    longitude = (mean + np.median(around) + 180) % 360 - 180
    return round(float(np.median(latitudes)), 6), round(float(longitude), 6), 0.0


class LocalFrame:
    """Distances and angles are those of straight lines in space, so far points lie below z = 0."""

    def __init__(self, origin: Origin) -> None:
        self._centre = _earth_centred(*origin)
        self._from_earth = qconjugate(_east_north_up(*origin[:2]))
        self._matrix = quat2mat(self._from_earth)

    def positions(self, latitude: ArrayLike, longitude: ArrayLike, height: ArrayLike) -> Floats:
        """Shape (n, 3)."""
        offsets = _earth_centred(latitude, longitude, height) - self._centre
        return np.asarray(np.einsum('ij,nj->ni', self._matrix, offsets))

    def geodetic(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The latitudes, longitudes and heights of points of shape (n, 3)."""
        centred = np.einsum('ij,ni->jn', self._matrix, points) + self._centre.T
        longitude, latitude, height = _converted(centred, 'INVERSE')
        return latitude, longitude, height

    def level_at(self, latitude: float, longitude: float) -> Floats:
        """The east, north and up of that place in this frame, as a quaternion w, x, y, z."""
        return np.asarray(qmult(self._from_earth, _east_north_up(latitude, longitude)))


local_frame = lru_cache(maxsize=4)(LocalFrame)


def degrees_of(points: Floats, origin: Origin) -> Floats:
    """Rows of latitude, longitude and height."""
    return np.column_stack(local_frame(origin).geodetic(points)) if len(points) else points.copy()


def drop_of_ground(x: Floats, y: Floats) -> Floats:
    """How far the ground lies below a local frame's plane, with the Earth as a sphere."""
    return np.asarray(EARTH_RADIUS - np.sqrt(np.maximum(EARTH_RADIUS**2 - x**2 - y**2, 0.0)))
