"""The ground of a site, and what is set on it: heights above it, and points that lie below it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from foa_ros.files.places.placing import is_geodetic, positions_of, with_positions
from foa_ros.files.tables.rows import Rows
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geodesy import LocalFrame, Origin, drop_of_ground
from foa_ros.model.obstacles.terrain import Terrain
from foa_ros.model.obstacles.walls import Walls

# Metres above the terrain at which they are put when their own height is missing or below it.
DEFAULT_HEIGHTS = {'camera': 2.0, 'target': 0.0}
_TOLERANCE = 0.01
_STEP, _MAX_STEPS = 5.0, 1000  # metres of a wall that are level, and how many such one wall has


@dataclass(frozen=True)
class Ground:
    """The terrain where there is one; elsewhere the level of the origin."""

    origin: Origin | None = None
    terrain: Terrain | None = None
    has_heights: bool = True  # false where nothing in degrees stands off sea level

    def surface(self, points: Floats) -> Floats:
        """Its z at each x and y."""
        level = -drop_of_ground(*points[:, :2].T) if self.origin else np.zeros(len(points))
        if self.terrain is None:
            return level
        surface = self.terrain.surface(points)
        return np.where(np.isnan(surface), level, surface)

    def walls(self, segments: Floats, heights: Floats, bases: Floats | None = None) -> Walls:
        """Where a base is missing, the wall stands on the ground. On terrain it is cut in steps."""
        bases = np.full(len(segments), np.nan) if bases is None else bases
        if self.terrain is not None:
            lengths = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)
            counts = np.clip(np.ceil(lengths / _STEP), 1, _MAX_STEPS).astype(int)
            counts[~np.isnan(bases) | np.isinf(heights)] = 1
            wall = np.repeat(np.arange(len(counts)), counts)
            step = np.arange(len(wall)) - (np.cumsum(counts) - counts)[wall]
            shares = ((step[:, None] + [0, 1]) / counts[wall, None])[..., None]
            segments = segments[wall, :1] * (1 - shares) + segments[wall, 1:] * shares
            heights, bases = heights[wall], bases[wall]
        below = self.surface(segments.mean(axis=1))
        return Walls(segments, heights, np.where(np.isnan(bases), below, bases))


def set_on_ground(
    rows: Rows, kind: str, ground: Ground, height: float | None, notify: Callable[[str], object]
) -> Rows:
    """Placed rows, at their own `height_above_ground`, or else at `height` above the ground."""

    def tell(which: Bools, text: str) -> None:
        if which.any():
            notify(f'{rows.first(which)}: a {kind} {text} ({which.sum()} in all)')

    points, geodetic = positions_of(rows), is_geodetic(rows)
    is_fixed, stated = ~np.isnan(points[:, 0]), rows.floats('z')
    above = rows.floats('height_above_ground', np.nan if height is None else height)
    # As z is: a height above the sea for a row in degrees, and the site's z for one in metres.
    floor = np.where(geodetic, ground.origin[2] if ground.origin else 0.0, 0.0)
    if ground.terrain is None:
        is_replaced = is_fixed & ~np.isnan(above) & (np.abs(stated) > 0)
        tell(is_replaced, 'has its height replaced by that above the ground, for want of a terrain')
        some = rows.has('z') | ~np.isnan(above)
        is_odd = geodetic & ground.has_heights
        for number in range(len(rows.sources)):
            own = (rows.source == number) & rows.has('row_hash')
            is_odd |= own & (own & (np.abs(stated) > 0)).any()
        tell(is_odd & ~some & ~geodetic, 'has no height, and is put at 0')
        remedy = f"--{kind}-height counts from the origin's height"
        tell(is_odd & ~some & geodetic, f'has no height, and is put at 0, sea level; {remedy}')
    else:
        floor[:] = np.nan
        floor[geodetic] = ground.terrain.elevation(points[geodetic])
        floor[is_fixed & ~geodetic] = ground.terrain.surface(points[is_fixed & ~geodetic])
        is_off, default = is_fixed & np.isnan(floor), DEFAULT_HEIGHTS[kind]
        # Lists of masts often give 0 for a summit, and such a camera would see through any hill.
        is_lost = is_off & ~(np.abs(stated) > 0) & (kind == 'camera')
        tell(is_lost, 'is off the terrain and has no height of its own, so it is given no target')
        tell(is_off & ~is_lost, 'is off the terrain, where its own height, or else 0, stands in')
        if is_lost.any():
            rows = rows.with_columns(assignable=np.where(is_lost, False, rows.texts('assignable')))
        is_open = np.isnan(above) & ~np.isnan(floor)
        is_below, is_bare = is_open & (stated < floor - _TOLERANCE), is_open & np.isnan(stated)
        remedy = (
            f'and is put {default:g} m above it; give --{kind}-height, or height_above_ground as '
            'a key or with --column'
        )
        tell(is_below, f'is below the ground, {remedy}')
        tell(is_bare, f'has no height over the ground, {remedy}')
        above[is_below | is_bare] = default
        floor[is_off] = np.nan_to_num(stated[is_off])
    moved = is_fixed & ~np.isnan(above)
    if not moved.any():
        return rows
    points[moved, 2] = (floor + above)[moved]
    if ground.origin and (moved := moved & geodetic).any():
        latitude, longitude = (rows.columns[key][moved] for key in ('latitude', 'longitude'))
        points[moved] = LocalFrame(ground.origin).positions(latitude, longitude, points[moved, 2])
    return with_positions(rows, points)
