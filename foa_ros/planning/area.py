"""The points at which a layout is judged: a grid over a rectangle or a zone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from foa_ros.algorithms.coverage_map import best_errors
from foa_ros.files.places.ground import Ground
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.obstacles.terrain import terrain_among
from foa_ros.model.scene import Targets
from foa_ros.model.site import Site
from foa_ros.model.zones import Zone, parts_of

_SAG = 0.35  # metres by which a floor counts as lower, as for a target that walks on it


@dataclass(frozen=True, order=True)
class Figures:
    """Less is better: first the blind share, then the mean error of the points that are seen."""

    blind_share: float
    mean_error: float  # infinite where none is seen

    @classmethod
    def of(cls, errors: Floats) -> 'Figures':
        """From errors that are infinite at a blind spot, and NaN at a point that does not count."""
        seen, blind = errors[np.isfinite(errors)], int(np.isinf(errors).sum())
        return cls(blind / max(blind + len(seen), 1), float(seen.mean()) if len(seen) else math.inf)


@dataclass(frozen=True)
class Area:
    """`counts` has a row for each y. `points` are those of its cells that count, row by row."""

    xs: Floats
    ys: Floats
    counts: Bools
    points: Floats
    left_out: float  # the share of the grid that was asked for, but where no target can be
    ignored: float  # the share of the grid that was asked for, but lies in an ignored zone

    def errors(self, site: Site) -> Floats:
        """The best pair's error in each cell: infinite if blind, and NaN if it does not count."""
        errors = np.full(self.counts.shape, np.nan)
        errors[self.counts] = best_errors(replace(site, targets=Targets(self.points)).scene())
        return errors


def box_area(site: Site, box: Floats, cells: int, height: float = 0.0) -> Area:
    """`cells` points along the longer side, from edge to edge, at `height` above the ground."""
    return _sampled(site, *_axes(box, cells), height, ())


def zone_area(site: Site, name: str, cells: int, height: float = 0.0) -> Area:
    """Likewise, with each point raised to the zone's floor or lowered to its ceiling."""
    zones = parts_of(site.zones)
    if name not in zones:
        known = f'choose from: {", ".join(zones):.400}' if zones else 'the site has no zones'
        raise ValueError(f'unknown zone {name!r}; {known}')
    if zones[name][0].ignore:
        raise ValueError(f'zone {name!r} is ignored, so none of it counts')
    corners = np.vstack([part.box for part in zones[name]])
    # The centres of cells, since a zone's edge is often a wall.
    box = np.array([corners.min(axis=0), corners.max(axis=0)])
    xs, ys = (
        np.linspace(edges[0], edges[-1], 2 * len(edges) + 1)[1::2] for edges in _axes(box, cells)
    )
    return _sampled(site, xs, ys, height, zones[name])


def _axes(box: Floats, cells: int) -> tuple[Floats, Floats]:
    step = (box[1] - box[0]).max() / cells
    xs, ys = (np.linspace(low, high, max(2, round((high - low) / step))) for low, high in box.T)
    return xs, ys


def _within(zone: Zone, points: Floats) -> Bools:
    return zone.depths(points, reach=1.0, sag=_SAG) >= -1e-6  # its edge is in it


def _sampled(site: Site, xs: Floats, ys: Floats, height: float, parts: Sequence[Zone]) -> Area:
    plan = np.stack(np.meshgrid(xs, ys), axis=2).reshape(-1, 2)
    ground = (terrain_among(site.obstacles) or Ground(site.origin)).surface(plan)
    points = np.column_stack([plan, np.nan_to_num(ground) + height])
    asked = np.full(len(plan), not parts)
    for part in parts:
        moved = np.column_stack([plan, points[:, 2].clip(part.floor, part.ceiling)])
        own = ~asked & _within(part, moved)
        points[own], asked[own] = moved[own], True
    possible = asked & ~np.isnan(ground)
    for obstacle in site.obstacles:
        possible[possible.copy()] = ~obstacle.contains(points[possible])
    counts = possible.copy()
    for zone in (zone for zone in site.zones if zone.ignore):
        counts &= ~_within(zone, points)
    if not asked.any():
        raise ValueError(f'zone {parts[0].id!r} falls between the points; give more --cells')
    if not counts.any():
        cause = 'in ignored zones' if possible.any() else 'inside obstacles or off the terrain'
        raise ValueError(f'all of the area is {cause}; see --area')
    left_out, ignored = float(np.mean(asked & ~possible)), float(np.mean(possible & ~counts))
    return Area(xs, ys, counts.reshape(len(ys), len(xs)), points[counts], left_out, ignored)
