"""The pictures of `foa`: an assignment, a comparison, a coverage map and an animation."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.files.disk import written_whole
from foa_ros.files.extras import require
from foa_ros.files.summaries import headline
from foa_ros.model import checks, quality
from foa_ros.model.arrays import Floats
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene
from foa_ros.plots import drawing

PICTURE_FORMATS = ('.png', '.svg', '.pdf')
_MAX_NAMED_TARGETS, _MAX_NAMED_CAMERAS = 30, 24
_CLOSE_UP_BELOW = 0.06  # sight lines this short, as a share of the map, get panels of their own
_DPI = 110
_OCTREE = 2  # Pillow's method that keeps rare colours, such as that of one untracked target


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
    with written_whole(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings('ignore', 'Glyph')
        figure.savefig(draft)


def _marker_size(scene: Scene) -> float:
    return float(np.clip(1200 / max(len(scene.targets), 1), 12, 50))


def _overview(axes: Any, scene: Scene, result: Result) -> None:
    drawing.draw_assignment(axes, scene, result, _marker_size(scene))
    in_play = np.vstack([scene.target_points, scene.camera_points[result.pairs[result.pairs >= 0]]])
    is_small = len(scene.cameras) <= 500 or not len(in_play)
    drawing.frame_on(axes, np.vstack([in_play, scene.camera_points]) if is_small else in_play)


def _add_colour_bar(figure: Any, beside: Any) -> None:
    colors, cm = require('matplotlib.colors', 'plot'), require('matplotlib.cm', 'plot')
    scale = colors.ListedColormap(quality.quality_colours(np.linspace(0, np.pi, 181)))
    bar = figure.colorbar(cm.ScalarMappable(colors.Normalize(0, 180), scale), ax=beside, shrink=0.6)
    bar.set_label('tracking angle (degrees)')
    bar.set_ticks(range(0, 181, 30))


def _add_legend(axes: Any) -> None:
    axes.set(xlabel='x (m)', ylabel='y (m)')
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc='lower center', bbox_to_anchor=(0.5, 1), ncol=5, frameon=False, fontsize=9)


def _needs_close_ups(scene: Scene, result: Result) -> bool:
    rows = np.flatnonzero(result.pairs[:, 0] >= 0)
    if not 0 < len(rows) <= len(scene.targets) <= _MAX_NAMED_TARGETS:
        return False
    sight_lines = scene.camera_points[result.pairs[rows]] - scene.target_points[rows, None]
    extent = np.ptp(scene.target_points, axis=0).max()
    return bool(np.median(np.linalg.norm(sight_lines, axis=2)) < _CLOSE_UP_BELOW * extent)


def plot_result(scene: Scene, result: Result, path: str | Path) -> None:
    rows = (
        np.flatnonzero(result.pairs[:, 0] >= 0).tolist() if _needs_close_ups(scene, result) else []
    )
    across = math.ceil(math.sqrt(len(rows)))
    figure = new_figure(9 + 2.2 * across, max(7.5, 2.3 * across))
    grid = figure.add_gridspec(max(across, 1), across + 1, width_ratios=[3.5] + [1] * across)
    axes = figure.add_subplot(grid[:, 0])
    _overview(axes, scene, result)
    _add_colour_bar(figure, axes)
    _add_legend(axes)
    figure.suptitle(headline(result))
    panels = [figure.add_subplot(grid[k // across, 1 + k % across]) for k in range(len(rows))]
    for panel, row in zip(panels, rows, strict=True):
        _close_up(panel, scene, result, row)
    names = _target_labels(scene, result)
    if len(scene.cameras) <= _MAX_NAMED_CAMERAS and not rows:
        cameras = _camera_labels(scene, range(len(scene.cameras)))
        if len(cameras) > 6 and (span := np.ptp(scene.camera_points, axis=0))[1] < span[0] / 4:
            axes.update_datalim([axes.dataLim.min - [0, 0.07 * axes.dataLim.size.max()]])
            axes.autoscale_view()
            drawing.label_row(axes, cameras, 8)
        else:
            names += cameras
    figure.canvas.draw()
    drawing.label(axes, names, 8)
    for panel, row in zip(panels, rows, strict=True):
        drawing.label(panel, _camera_labels(scene, result.pairs[row]), 8)
    save(figure, path)


def _close_up(axes: Any, scene: Scene, result: Result, row: int) -> None:
    alone = Scene(scene.cameras, scene.target_points[[row]], walls=scene.walls)
    own = replace(result, pairs=result.pairs[[row]], angles=result.angles[[row]])
    drawing.draw_assignment(axes, alone, own, 40)
    drawing.frame_on(
        axes, np.vstack([scene.camera_points[result.pairs[row]], scene.target_points[row]]), 0.35
    )
    figures = f'{np.degrees(result.angles[row]):.0f}°, error {result.errors[row]:.3g} m'
    axes.set_title(f'{drawing.plain(result.target_ids[row])}\n{figures}', fontsize=9)
    axes.set(xticks=[], yticks=[])


def _camera_labels(scene: Scene, cameras: Any) -> list[drawing.Label]:
    return [
        (scene.camera_points[c], drawing.plain(scene.cameras.ids[c]), drawing.BUSY) for c in cameras
    ]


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


def plot_comparison(scene: Scene, results: dict[str, Result], path: str | Path) -> None:
    across = min(len(results), 4)
    down = math.ceil(len(results) / across)
    figure = new_figure(4.2 * across + 1, 4.4 * down)
    for place, (name, result) in enumerate(results.items(), start=1):
        axes = figure.add_subplot(down, across, place)
        _overview(axes, scene, result)
        axes.set_title(f'{name}: {headline(result, brief=True)}', fontsize=9)
        figure.suptitle(result.objective)
    _add_colour_bar(figure, figure.axes)
    save(figure, path)


def plot_coverage(scene: Scene, xs: Floats, ys: Floats, errors: Floats, path: str | Path) -> None:
    """`errors` has a row for each y. Only the scene's cameras and walls are drawn."""
    colors = require('matplotlib.colors', 'plot')
    figure = new_figure(9, 7.5)
    axes = figure.add_subplot(facecolor='#f3c6f3')
    finite = errors[np.isfinite(errors) & (errors > 0)]
    low, high = np.percentile(finite, [0.5, 98]) if len(finite) else (0.1, 1.0)
    scale = colors.LogNorm(low, max(high, 1.5 * low))
    mesh = axes.pcolormesh(
        xs,
        ys,
        np.ma.masked_invalid(errors),
        norm=scale,
        cmap='YlGnBu_r',
        shading='nearest',
        rasterized=True,
    )
    bar = figure.colorbar(
        mesh, extend='max', label='best position error (m)', shrink=0.8, format='%.3g'
    )
    bar.set_ticks(
        [float(f'{tick:.2g}') for tick in np.geomspace(scale.vmin * 1.06, scale.vmax / 1.06, 6)]
    )
    bar.minorticks_off()
    size = float(np.clip(4000 / max(len(scene.cameras), 1), 6, 60))
    drawing.draw_site(axes, scene, np.arange(len(scene.cameras)), size, colour='#e4572e')
    axes.fill([], [], color=axes.get_facecolor(), label='blind spot')
    axes.set(xlim=(xs[0], xs[-1]), ylim=(ys[0], ys[-1]), aspect='equal')
    _add_legend(axes)
    figure.suptitle(
        f'The best that any allowed pair can do; {np.isinf(errors).mean():.1%} is blind'
    )
    save(figure, path)


def animate(frames: Sequence[tuple[float, Scene, Result]], path: str | Path) -> None:
    """A GIF, ten frames a second."""
    image = require('PIL.Image', 'plot')
    points = np.vstack(
        [p for _, scene, _ in frames for p in (scene.camera_points, scene.target_points)]
    )
    figure = new_figure(7, 6, dpi=85)
    axes, pictures = figure.add_subplot(), []
    _add_colour_bar(figure, axes)
    for time, scene, result in frames:
        axes.clear()
        drawing.draw_assignment(axes, scene, result, _marker_size(frames[len(frames) // 2][1]))
        drawing.frame_on(axes, points)
        axes.set(xlabel='x (m)', ylabel='y (m)')
        axes.set_title(f'{time - frames[0][0]:.1f} s: {headline(result, brief=True)}', fontsize=10)
        figure.canvas.draw()
        picture = image.fromarray(np.array(figure.canvas.buffer_rgba())[..., :3])
        pictures.append(picture.quantize(method=_OCTREE))
    with written_whole(path) as draft:
        pictures[0].save(draft, save_all=True, append_images=pictures[1:], duration=100, loop=0)
