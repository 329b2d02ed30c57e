"""What lies behind a plan view: the obstacles, and a map's degrees and scale."""

import math
from typing import Any

import numpy as np

from foa_ros.files.extras import require
from foa_ros.model.arrays import Floats
from foa_ros.model.geodesy import LocalFrame, Origin, drop_of_ground
from foa_ros.model.obstacles.grid_tracing import pooled
from foa_ros.model.obstacles.occupancy import OccupancyMap
from foa_ros.model.obstacles.terrain import Terrain
from foa_ros.model.obstacles.walls import Buildings
from foa_ros.model.scene import Scene
from foa_ros.plots import drawing

_RELIEF = ('#cfd9b8', '#e8dfbd', '#d9c3a0', '#f4f1ec')  # from low to high
_OCCUPIED, _UNKNOWN, _BUILDING, _LOW_WALL = '#303030', '#dcdcdc', '#a9a39b', '#8a5a2b'
_ABOVE_A_MESH = 1.5  # the z-order of what a coverage map must not cover


def add_to_legend(axes: Any, scene: Scene) -> None:
    """The obstacles themselves can be drawn only once the layout is known."""
    areas, has_lines = {}, False
    for obstacle in scene.obstacles:
        if isinstance(obstacle, OccupancyMap):
            areas['occupied'] = _OCCUPIED
            if obstacle.unknown.any():
                areas['unknown'] = _UNKNOWN
        elif isinstance(obstacle, Buildings):
            areas['building'] = _BUILDING
        elif not isinstance(obstacle, Terrain):
            has_lines = True
    for name, colour in areas.items():
        axes.fill([], [], color=colour, label=name)
    if has_lines:
        axes.plot([], [], color=_LOW_WALL, linewidth=2, label='wall with a top')


def freeze(figure: Any) -> None:
    """Settle the layout and the limits of all axes, so that nothing drawn later moves them."""
    figure.canvas.draw()
    if hasattr(figure, 'set_layout_engine'):
        figure.set_layout_engine('none')
    else:  # Matplotlib 3.5
        figure.set_constrained_layout(False)
    for axes in figure.axes:
        if axes.get_adjustable() == 'datalim':
            axes.set_aspect('auto')
        axes.set_autoscale_on(False)


def draw_obstacles(
    axes: Any, scene: Scene, origin: Origin | None, is_overlay: bool = False
) -> None:
    """On frozen axes. An overlay has the terrain's shadows only."""
    for obstacle in scene.obstacles:
        if isinstance(obstacle, Terrain):
            _relief(axes, obstacle, origin, is_overlay)
        elif isinstance(obstacle, OccupancyMap):
            _cells(axes, obstacle)
        elif isinstance(obstacle, Buildings):
            _footprints(axes, obstacle)
        else:
            segments = obstacle.outline(20_000).segments[..., :2]
            drawing.lines(axes, segments, colors=_LOW_WALL, linewidths=2, zorder=3)


def _image(axes: Any, pixels: np.ndarray, extent: Any, **style: Any) -> None:
    axes.imshow(pixels, extent=extent, origin='lower', aspect=axes.get_aspect(), **style)


def _view(axes: Any, columns: int, rows: int, origin: Origin | None) -> Floats:
    """Points (rows, columns, 3) across the axes, at about the level of the origin."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    x, y = np.meshgrid(np.linspace(left, right, columns), np.linspace(bottom, top, rows))
    return np.stack([x, y, -drop_of_ground(x, y) if origin else np.zeros_like(x)], axis=2)


def _relief(axes: Any, terrain: Terrain, origin: Origin | None, is_overlay: bool) -> None:
    colors = require('matplotlib.colors', 'plot')
    columns, rows = np.clip(axes.bbox.size.astype(int), 2, 900)
    points = _view(axes, columns, rows, origin)
    heights = terrain.elevation(points.reshape(-1, 3)).reshape(rows, columns)
    if np.isnan(heights).all():
        return
    north, east = np.gradient(heights, points[:, 0, 1], points[0, :, 0])
    # Lit from the north-west and 45° up, as maps are; level ground gets 0.71.
    light = np.nan_to_num(
        (0.5 * east - 0.5 * north + 0.71) / np.sqrt(1 + east**2 + north**2), nan=0.71
    )
    light = light.clip(0, 1)[..., None]
    if is_overlay:
        pixels = np.concatenate([np.zeros((rows, columns, 3)), 0.45 * (1 - light)], axis=2)
    else:
        tints = colors.LinearSegmentedColormap.from_list('relief', _RELIEF)
        low, high = float(np.nanmin(heights)), float(np.nanmax(heights))
        pixels = tints(np.nan_to_num(heights - low) / max(high - low, 1.0))
        pixels[..., :3] *= 0.55 + 0.45 * light
    pixels[np.isnan(heights), 3] = 0
    extent = (*axes.get_xlim(), *axes.get_ylim())
    _image(axes, pixels, extent, zorder=1.2 if is_overlay else 0)


def _cells(axes: Any, grid: OccupancyMap) -> None:
    colors = require('matplotlib.colors', 'plot')
    transforms = require('matplotlib.transforms', 'plot')
    # Cells are merged up to a pixel's size, where resampling would lose a thin wall.
    size = math.ceil(np.ptp(axes.get_xlim()) / axes.bbox.width / grid.resolution)
    size = min(size, 64)
    occupied, unknown = pooled(grid.occupied, size), grid.unknown[::size, ::size]
    palette = colors.to_rgba_array(['none', _UNKNOWN, _OCCUPIED]) * 255
    pixels = palette.astype(np.uint8)[np.where(occupied, np.uint8(2), unknown)]
    place = transforms.Affine2D().scale(grid.resolution * size).rotate(grid.yaw)
    _image(
        axes,
        pixels,
        (0, occupied.shape[1], 0, occupied.shape[0]),
        transform=place.translate(*grid.position[:2]) + axes.transData,
        interpolation='nearest',
        zorder=_ABOVE_A_MESH,
    )


def _footprints(axes: Any, buildings: Buildings) -> None:
    path = require('matplotlib.path', 'plot').Path

    def turning(ring: Floats, is_outer: bool) -> Any:
        """A hole must run against its outer ring."""
        x, y = (ring - ring[0]).T
        is_left = x[:-1] @ y[1:] > x[1:] @ y[:-1]
        ring = ring if is_left == is_outer else ring[::-1]
        return path(np.vstack([ring, ring[:1]]), closed=True)

    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    shapes = [
        path.make_compound_path(*(turning(ring, k == 0) for k, ring in enumerate(rings)))
        for rings in buildings.footprints
        if (rings[0].max(axis=0) >= low).all() and (rings[0].min(axis=0) <= high).all()
    ]
    style = {'facecolors': _BUILDING, 'edgecolors': '#555555', 'linewidths': 0.5}
    patches = require('matplotlib.collections', 'plot').PathCollection(shapes, **style)
    patches.set(zorder=_ABOVE_A_MESH, transform=axes.transData)
    axes.add_collection(patches, autolim=False)


def label_axes(axes: Any, origin: Origin | None) -> None:
    """Before the layout is frozen. `draw_degrees` then fills the room that this keeps."""
    if origin is None:
        axes.set(xlabel='x (m)', ylabel='y (m)')
        axes.ticklabel_format(useOffset=False, style='plain')
    else:
        axes.yaxis.set_major_formatter(lambda *_: '00.0000°N')


def draw_degrees(axes: Any, origin: Origin | None) -> None:
    """Meridians and parallels, which are named at the edges, and a scale. On frozen axes."""
    if origin is None:
        return
    ticker, count = require('matplotlib.ticker', 'plot'), 41
    points = _view(axes, count, count, origin)
    latitude, longitude, _ = LocalFrame(origin).geodetic(points.reshape(-1, 3))
    longitude = (longitude - origin[1] + 180) % 360 - 180 + origin[1]  # no jump at 180°
    x, y = points[0, :, 0], points[:, 0, 1]
    for axis, degrees, places, letters in (
        (axes.xaxis, longitude.reshape(count, count), x, 'EW'),
        (axes.yaxis, latitude.reshape(count, count), y, 'NS'),
    ):
        edge = degrees[0] if axis is axes.xaxis else degrees[:, 0]
        levels = ticker.MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(
            degrees.min(), degrees.max()
        )
        decimals = max(0, math.ceil(-math.log10(levels[1] - levels[0]) - 1e-6))
        style = {'colors': 'black', 'alpha': 0.2, 'linewidths': 0.5, 'linestyles': 'solid'}
        axes.contour(x, y, degrees, levels, zorder=1.6, **style)
        is_rising = (np.diff(edge) > 0).all()  # as it is everywhere but around a pole
        shown = levels[(levels >= edge[0]) & (levels <= edge[-1]) & is_rising]
        axis.set_ticks(np.interp(shown, edge, places))
        signed = (shown + 180) % 360 - 180
        axis.set_ticklabels([f'{abs(v):.{decimals}f}°{letters[int(v < 0)]}' for v in signed])
    draw_scale(axes)


def draw_scale(axes: Any, size: float = 9) -> None:
    width = np.ptp(axes.get_xlim())
    power = 10.0 ** math.floor(math.log10(width / 4))
    length = max(step * power for step in (1, 2, 5) if step * power <= width / 4 * (1 + 1e-9))
    left, right = 0.04, 0.04 + length / width
    style = {'transform': axes.transAxes, 'color': 'black', 'zorder': 8}
    axes.plot([left, right], [0.035, 0.035], linewidth=size / 3, solid_capstyle='butt', **style)
    axes.text(
        left,
        0.055,
        drawing.length_text(length),
        fontsize=size,
        va='bottom',
        bbox=drawing.LABEL_BOX,
        **style,
    )
