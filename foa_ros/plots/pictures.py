"""The still pictures of `foa`: an assignment, a comparison and a coverage map."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.files.answers.summaries import headline
from foa_ros.files.disk import written_whole
from foa_ros.files.extras import require
from foa_ros.model import checks, quality
from foa_ros.model.arrays import Floats
from foa_ros.model.geodesy import Origin
from foa_ros.model.obstacles.terrain import terrain_among
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene
from foa_ros.planning.area import Figures
from foa_ros.plots import backdrop, drawing, reasons

PICTURE_FORMATS = ('.png', '.svg', '.pdf')
_MAX_NAMED_TARGETS, _MAX_NAMED_CAMERAS = 30, 24
_CLOSE_UP_BELOW = 0.06  # sight lines this short, as a share of the map, get panels of their own
_DPI = 110
_MAKER = 'foa_ros'
_BLIND, _CAMERA = '#e07be0', '#e4572e'


@dataclass(frozen=True)
class Places:
    """Of a placement: how many of the last cameras are new, and the positions that were left."""

    chosen: int
    spare: Sequence[Any]


def check_can_draw(path: str | Path, formats: Sequence[str] = PICTURE_FORMATS) -> None:
    """So that a long solve is not lost to a wrong suffix."""
    checks.choice(Path(path).suffix.lower(), 'picture format', formats)
    require('matplotlib', 'plot')


def new_figure(width: float, height: float, dpi: int = _DPI) -> Any:
    figure = require('matplotlib.figure', 'plot').Figure(
        (width, height), dpi, constrained_layout=True
    )
    require('matplotlib.backends.backend_agg', 'plot').FigureCanvasAgg(figure)
    return figure


def save(figure: Any, path: str | Path) -> None:
    check_can_draw(path)
    with written_whole(path) as draft, drawing.any_glyphs():
        figure.savefig(draft, metadata={'Software': _MAKER} if draft.suffix == '.png' else None)


def is_own(path: Path) -> bool:
    """Whether it is a PNG that `save` wrote."""
    with suppress(OSError), path.open('rb') as file:
        return f'Software\0{_MAKER}'.encode() in file.read(200)
    return False


def marker_size(scene: Scene) -> float:
    return float(np.clip(1200 / max(len(scene.targets), 1), 12, 50))


def _overview(axes: Any, scene: Scene, result: Result) -> None:
    drawing.draw_assignment(axes, scene, result, marker_size(scene))
    in_play = np.vstack([scene.target_points, scene.camera_points[result.pairs[result.pairs >= 0]]])
    is_small = len(scene.cameras) <= 500 or not len(in_play)
    drawing.frame_on(axes, np.vstack([in_play, scene.camera_points]) if is_small else in_play)


def add_colour_bar(figure: Any, beside: Any) -> None:
    colors, cm = require('matplotlib.colors', 'plot'), require('matplotlib.cm', 'plot')
    scale = colors.ListedColormap(quality.quality_colours(np.linspace(0, np.pi, 181)))
    bar = figure.colorbar(cm.ScalarMappable(colors.Normalize(0, 180), scale), ax=beside, shrink=0.6)
    bar.set_label('tracking angle (degrees)')
    bar.set_ticks(range(0, 181, 30))


def add_legend(axes: Any, scene: Scene, origin: Origin | None) -> None:
    backdrop.label_axes(axes, origin)
    backdrop.add_to_legend(axes, scene)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc='lower center', bbox_to_anchor=(0.5, 1), ncol=5, frameon=False, fontsize=9)


def _needs_close_ups(scene: Scene, result: Result) -> bool:
    rows = np.flatnonzero(result.pairs[:, 0] >= 0)
    if not 0 < len(rows) <= len(scene.targets) <= _MAX_NAMED_TARGETS:
        return False
    sight_lines = scene.camera_points[result.pairs[rows]] - scene.target_points[rows, None]
    extent = np.ptp(scene.target_points, axis=0).max()
    return bool(np.median(np.linalg.norm(sight_lines, axis=2)) < _CLOSE_UP_BELOW * extent)


def plot_result(
    scene: Scene, result: Result, path: str | Path, origin: Origin | None = None
) -> None:
    """With obstacles, or where sight lines are short, each of a few targets gets a panel too."""
    count = len(scene.targets)
    has_panels = (scene.obstacles and count <= _MAX_NAMED_TARGETS) or _needs_close_ups(
        scene, result
    )
    whys = [reasons.explain(scene, result, row) for row in range(count if has_panels else 0)]
    terrain = terrain_among(scene.obstacles)
    axes, panels, profiles = _laid_out(len(whys), terrain is not None)
    figure = axes.figure
    _overview(axes, scene, result)
    add_colour_bar(figure, axes)
    if whys and (scene.obstacles or len(scene.walls)):
        reasons.add_to_legend(axes)
    add_legend(axes, scene, origin)
    figure.suptitle(headline(result))
    for panel, why in zip(panels, whys, strict=True):
        reasons.draw_plan(panel, result, why)
    for profile, why in zip(profiles, whys, strict=False):
        reasons.draw_profile(profile, terrain, result, why)  # type: ignore[arg-type]
    names = _target_labels(scene, result)
    if len(scene.cameras) <= _MAX_NAMED_CAMERAS and (scene.obstacles or not whys):
        cameras = drawing.camera_labels(scene, range(len(scene.cameras)))
        if len(cameras) > 6 and (span := np.ptp(scene.camera_points, axis=0))[1] < span[0] / 4:
            axes.update_datalim([axes.dataLim.min - [0, 0.07 * axes.dataLim.size.max()]])
            axes.autoscale_view()
            drawing.label_row(axes, cameras, 8)
        else:
            names += cameras
    with drawing.any_glyphs():
        backdrop.freeze(figure)
        backdrop.draw_obstacles(axes, scene, origin)
        backdrop.draw_degrees(axes, origin)
        drawing.label(axes, names, 8)
        for panel, why in zip(panels, whys, strict=True):
            reasons.finish_plan(panel, result, why, origin)
    save(figure, path)


def _laid_out(count: int, has_profiles: bool) -> tuple[Any, list[Any], list[Any]]:
    """The overview's axes, and beside them a plan for each target, perhaps over a profile."""
    across = math.ceil(math.sqrt(count * (1.1 if has_profiles else 1)))
    down, heights = math.ceil(count / max(across, 1)), [2.0, 0.8] if has_profiles else [1.8]
    height = max(7.5, down * (sum(heights) + 0.8))
    width = max(9.0, 0.8 * height)
    figure = new_figure(width + 2.8 * across, height)
    if count == 0:
        return figure.add_subplot(), [], []
    grid = figure.add_gridspec(down, across + 1, width_ratios=[width / 3.2] + [1] * across)
    cells = [grid[k // across, 1 + k % across] for k in range(count)]
    if has_profiles:
        cards = [cell.subgridspec(2, 1, height_ratios=heights, hspace=0) for cell in cells]
        cells = [card[row] for row in (0, 1) for card in cards]
    panels = [figure.add_subplot(cell) for cell in cells]
    return figure.add_subplot(grid[:, 0]), panels[:count], panels[count:]


def _target_labels(scene: Scene, result: Result) -> list[drawing.Label]:
    """All targets of a small scene; of a larger one, the untracked if they are few."""
    labels: list[drawing.Label] = []
    for point, name in zip(scene.target_points, result.target_ids, strict=True):
        if name in result.reasons and len(result.reasons) <= _MAX_NAMED_TARGETS:
            labels.append(
                (point, f'{drawing.plain(name)}: {result.reasons[name]}', quality.UNTRACKED_COLOUR)
            )
        elif len(result.target_ids) <= _MAX_NAMED_TARGETS:
            labels.append((point, drawing.plain(name), 'black'))
    return labels


def plot_comparison(
    scene: Scene, results: dict[str, Result], path: str | Path, origin: Origin | None = None
) -> None:
    across = min(len(results), 4)
    down = math.ceil(len(results) / across)
    figure = new_figure(4.2 * across + 1, 4.4 * down)
    for place, (name, result) in enumerate(results.items(), start=1):
        axes = figure.add_subplot(down, across, place)
        _overview(axes, scene, result)
        axes.set_title(f'{name}: {headline(result, brief=True)}', fontsize=9)
        figure.suptitle(result.objective)
        if origin:
            backdrop.label_axes(axes, origin)
            axes.tick_params(labelsize=7)
    maps = list(figure.axes)
    add_colour_bar(figure, maps)
    backdrop.freeze(figure)
    for axes in maps:
        backdrop.draw_obstacles(axes, scene, origin)
        backdrop.draw_degrees(axes, origin)
    save(figure, path)


def plot_coverage(
    scene: Scene,
    xs: Floats,
    ys: Floats,
    errors: Floats,
    path: str | Path,
    origin: Origin | None = None,
    places: Places | None = None,
) -> None:
    """`errors` has a row for each y: infinite at a blind spot, and NaN where no target can be."""
    colors = require('matplotlib.colors', 'plot')
    shape = float(np.clip(np.ptp(ys) / np.ptp(xs), 0.45, 1.1))
    figure = new_figure(9.5, 1.6 + 7 * shape)
    axes = figure.add_subplot()
    style = {'shading': 'nearest', 'rasterized': True}
    blind = np.ma.masked_where(~np.isinf(errors), np.zeros(errors.shape))
    axes.pcolormesh(xs, ys, blind, cmap=colors.ListedColormap([_BLIND]), **style)
    finite = errors[np.isfinite(errors) & (errors > 0)]
    low, high = np.percentile(finite, [0.5, 98]) if len(finite) else (0.1, 1.0)
    scale = colors.LogNorm(low, max(high, 1.5 * low))
    mesh = axes.pcolormesh(
        xs, ys, np.ma.masked_invalid(errors), norm=scale, cmap='YlGnBu_r', **style
    )
    bar = figure.colorbar(
        mesh, extend='max', label='best position error (m)', shrink=0.8, format='%.3g'
    )
    bar.set_ticks(
        [float(f'{tick:.2g}') for tick in np.geomspace(scale.vmin * 1.06, scale.vmax / 1.06, 6)]
    )
    bar.minorticks_off()
    size = float(np.clip(4000 / max(len(scene.cameras), 1), 6, 60))
    named, view = np.arange(len(scene.cameras)), np.array([[xs[0], ys[0]], [xs[-1], ys[-1]]])
    if places is None:
        drawing.draw_site(axes, scene, named, size, colour=_CAMERA)
    else:
        drawing.draw_places(axes, scene, places.chosen, places.spare, size, _CAMERA)
        named = named if len(named) <= _MAX_NAMED_CAMERAS else named[-places.chosen :]
        view = _view_with(view, scene.camera_points[named, :2])
    axes.fill([], [], color=_BLIND, label='blind spot')
    axes.set(xlim=view[:, 0], ylim=view[:, 1], aspect='equal')
    add_legend(axes, scene, origin)
    share = Figures.of(errors).blind_share
    figure.suptitle(f'The best that any allowed pair can do; {share:.1%} is blind')
    backdrop.freeze(figure)
    backdrop.draw_obstacles(axes, scene, origin, is_overlay=True)
    backdrop.draw_degrees(axes, origin)
    if len(named) <= _MAX_NAMED_CAMERAS:
        with drawing.any_glyphs():
            drawing.label(axes, drawing.camera_labels(scene, named), 8)
    save(figure, path)


def _view_with(view: Floats, points: Floats) -> Floats:
    """Masts often stand outside the ground that they watch. Far ones would make that a speck."""
    is_near = np.abs(points - view.mean(axis=0)).max(axis=1) < 2 * np.ptp(view, axis=0).max()
    both = np.vstack([view, points[is_near]])
    room = 0.03 * np.ptp(both, axis=0).max()
    return np.array([both.min(axis=0) - room, both.max(axis=0) + room])
