"""Parts of a site in which targets matter more, or not at all."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from foa_ros.model import checks
from foa_ros.model.arrays import Floats

Ring = tuple[tuple[float, ...], ...]
MOST_PRIORITY = 1e6
_CELLS = 200_000  # points times edges at once, which bounds the memory


@dataclass(frozen=True)
class Zone:
    """An upright prism, whose targets are [put first, ignored or just reported](zones.md).

    Attributes:
        id: Its name in events. Zones of one name are the parts of one.
        polygon: Its corners as (x, y).
        priority: A factor on the priority of what is in it.
        ignore: What is in it gets no camera, whatever other zones say.
        floor: The lowest z that is in it; by default there is none.
        ceiling: The highest.
        holes: Polygons within it that are no part of it.
    """

    id: str
    polygon: Ring
    priority: float = 1.0
    ignore: bool = False
    floor: float = -math.inf
    ceiling: float = math.inf
    _: KW_ONLY
    holes: tuple[Ring, ...] = ()

    def __post_init__(self) -> None:
        if not checks.instance(self.id, "a zone's id", str, 'text'):
            raise ValueError("a zone's id must not be empty")
        try:
            priority = checks.number(self.priority, 'priority', 1 / MOST_PRIORITY, MOST_PRIORITY)
            if checks.instance(self.ignore, 'ignore', bool, 'true or false') and priority != 1:
                raise ValueError('give a priority or ignore, not both')
            for name, unset in (('floor', -math.inf), ('ceiling', math.inf)):
                if (z := getattr(self, name)) != unset:
                    checks.number(z, name, -checks.MAX_COORDINATE, checks.MAX_COORDINATE)
            if self.floor >= self.ceiling:
                raise ValueError('floor must be below ceiling')
            holes = self.holes if isinstance(self.holes, list | tuple) else [self.holes]
            polygon, *inner = map(_ring, (self.polygon, *holes))
        except ValueError as error:
            raise ValueError(f'zone {self.id!r}: {error}') from None
        checks.store(self, polygon=polygon, holes=tuple(inner), priority=priority)

    @cached_property
    def edges(self) -> Floats:
        # Shape (k, 2, 2), those of the holes too.
        return np.concatenate([edges_of(np.array(ring)) for ring in (self.polygon, *self.holes)])

    @cached_property
    def box(self) -> Floats:
        # The lowest x and y, and the highest.
        return np.array([np.min(self.polygon, axis=0), np.max(self.polygon, axis=0)])

    def depths(
        self, points: Floats, reach: Floats | float = math.inf, sag: Floats | float = 0.0
    ) -> Floats:
        # Metres inside the nearest face, or negative outside; exact down to `-reach`.
        # The floor counts as lower by `sag`.
        depths = np.minimum(points[:, :2] - self.box[0], self.box[1] - points[:, :2]).min(axis=1)
        near, step = np.flatnonzero(depths > -reach), max(_CELLS // len(self.edges), 1)
        for rows in (near[first : first + step] for first in range(0, len(near), step)):
            depths[rows] = _signed_distances(points[rows, :2], self.edges)
        z = points[:, 2]
        return np.asarray(np.minimum(depths, np.minimum(z + sag - self.floor, self.ceiling - z)))


def checked_zones(value: Any) -> tuple[Zone, ...]:
    given = value if isinstance(value, list | tuple) else [value]
    zones = tuple(checks.instance(zone, 'each of zones', Zone) for zone in given)
    for first, *others in parts_of(zones).values():
        if any((z.priority, z.ignore) != (first.priority, first.ignore) for z in others):
            raise ValueError(f'zone {first.id!r} is repeated, with another priority or ignore')
    return zones


def parts_of(zones: Sequence[Zone]) -> dict[str, list[Zone]]:
    parts: dict[str, list[Zone]] = {}
    for zone in zones:
        parts.setdefault(zone.id, []).append(zone)
    return parts


def edges_of(corners: Floats) -> Floats:
    """Of a closed ring, in shape (k, 2, 2)."""
    return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)


def _ring(value: Any) -> Ring:
    """Without repeated corners, such as the one that closes it."""
    corners = checks.points(value, 'corner')[:, :2]
    if not checks.usable_positions(corners).all():
        raise ValueError(f'corners must be finite and within {checks.MAX_COORDINATE:g} m')
    corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]
    if len(corners) < 3 or np.linalg.matrix_rank(corners - corners[0]) < 2:
        raise ValueError('a polygon needs three corners that are not on one line')
    if (edge := _crossed_edge(corners - corners[0])) is not None:
        raise ValueError(f'its edges cross after corner {edge + 1}: list the corners in order')
    return tuple(map(tuple, corners.tolist()))


def _crossed_edge(corners: Floats) -> int | None:
    """A sweep along x, so that only edges which overlap there are compared."""
    ends = edges_of(corners) @ [1, 1j]
    order = np.argsort(ends.real.min(axis=1))
    ends = ends[order]
    stops = np.searchsorted(ends.real.min(axis=1), ends.real.max(axis=1), 'right')

    def straddles(a: Any, b: Any, c: Any, d: Any) -> Any:
        return ((c - a) / (b - a)).imag * ((d - a) / (b - a)).imag < -1e-12

    for row, (own, stop) in enumerate(zip(ends, stops, strict=True)):
        others = ends[row + 1 : stop].T
        if (straddles(*own, *others) & straddles(*others, *own)).any():
            return int(order[row])
    return None


def _signed_distances(points: Floats, edges: Floats) -> Floats:
    """Positive inside, by the even-odd rule."""
    x, y = (points[:, None] - edges[:, 0]).transpose(2, 0, 1)
    dx, dy = (edges[:, 1] - edges[:, 0]).T
    along = np.clip((x * dx + y * dy) / (dx**2 + dy**2), 0, 1)
    distances = np.hypot(x - along * dx, y - along * dy).min(axis=1)
    spans = (edges[:, 0, 1] > points[:, 1:]) != (edges[:, 1, 1] > points[:, 1:])
    crossings = (spans & ((dx * y > dy * x) == (dy > 0))).sum(axis=1)
    return np.asarray(np.where(crossings % 2, distances, -distances))
