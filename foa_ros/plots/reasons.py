"""Panels that show why a target got its pair: who sees it, who does not, and the ground between."""

import textwrap
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from foa_ros.algorithms.solve import solve
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.geodesy import Origin
from foa_ros.model.obstacles.terrain import Terrain
from foa_ros.model.quality import quality_colours
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene
from foa_ros.model.sight import Sight
from foa_ros.plots import backdrop, drawing

_CLEAR, _HIDDEN, _GROUND = '#404040', '#c0392b', '#cbbf9f'
_MAX_LINES = 12  # of each kind in one panel, the shortest
_SAMPLES, _TITLE_WIDTH = 300, 38
_SECONDS = 0.2  # to find the best pair for one target


@dataclass(frozen=True)
class Explanation:
    """For one target. Its cameras are listed from the nearest."""

    row: int
    alone: Scene
    clear: Ints  # the cameras that see it
    hidden: Ints  # those that would, but for an obstacle or a wall
    text: str


def explain(scene: Scene, result: Result, row: int) -> Explanation:
    def alone_with(**obstructions: Any) -> Scene:
        return Scene(
            scene.cameras,
            scene.target_points[[row]],
            min_baseline=scene.min_baseline,
            min_angle=scene.min_angle,
            visible=None if scene.visible is None else scene.visible[[row]],
            penalties=None if scene.penalties is None else scene.penalties[[row]],
            **obstructions,
        )

    alone = alone_with(walls=scene.walls, obstacles=scene.obstacles)
    order = np.argsort(np.linalg.norm(scene.camera_points - scene.target_points[row], axis=1))
    sees, reaches = Sight(alone).sees(0, order), Sight(alone_with()).sees(0, order)
    name = result.target_ids[row]
    outcome = result.reasons.get(name) or (
        f'{np.degrees(result.angles[row]):.0f}°, error {result.errors[row]:.3g} m'
    )
    lines = textwrap.wrap(f'{drawing.plain(name)}: {outcome}', _TITLE_WIDTH)
    if scene.obstacles or len(scene.walls):
        lines.append(f'seen by {sees.sum()}, hidden from {(reaches & ~sees).sum()}')
    if sees.sum() >= 2:
        lines += textwrap.wrap(_beside_its_best(alone, result, row), _TITLE_WIDTH)
    return Explanation(row, alone, order[sees], order[reaches & ~sees], '\n'.join(lines))


def _beside_its_best(alone: Scene, result: Result, row: int) -> str:
    best = solve(alone, result.objective, time_limit=_SECONDS)
    if best.reasons:
        return 'no two of them are an allowed pair'
    wanted = set(best.pairs[0].tolist()) - set(result.pairs[row].tolist())
    is_equal = np.allclose(
        [best.angles[0], best.errors[0]], [result.angles[row], result.errors[row]]
    )
    if not wanted or is_equal:
        return 'the best pair that sees it'
    rivals = np.flatnonzero(np.isin(result.pairs, list(wanted)).any(axis=1))
    names = ' and '.join(drawing.plain(result.target_ids[rival]) for rival in rivals)
    state = f'needs a camera of {names}' if names else 'is free'
    return f'its best pair ({best.errors[0]:.3g} m) {state}'


def add_to_legend(axes: Any) -> None:
    axes.plot([], [], color=_CLEAR, linewidth=0.7, label='clear, not chosen')
    axes.plot([], [], color=_HIDDEN, linewidth=0.9, linestyle=':', label='hidden')


def draw_plan(axes: Any, result: Result, why: Explanation) -> None:
    scene, pair = why.alone, result.pairs[why.row]
    cameras, target = scene.camera_points, scene.target_points[0]
    for some, style in (
        (why.clear, {'colors': _CLEAR, 'linewidths': 0.6}),
        (why.hidden, {'colors': _HIDDEN, 'linewidths': 0.8, 'linestyles': ':'}),
    ):
        if scene.obstacles or len(scene.walls):
            paths = [[camera[:2], target[:2]] for camera in cameras[some[:_MAX_LINES]]]
            drawing.lines(axes, np.reshape(paths, (-1, 2, 2)), zorder=1.8, **style)
    own = replace(result, pairs=result.pairs[[why.row]], angles=result.angles[[why.row]])
    drawing.draw_assignment(axes, scene, own, 55)
    shown = pair if pair[0] >= 0 else np.concatenate([why.clear[:2], why.hidden[:3]])
    drawing.frame_on(axes, np.vstack([cameras[shown], target]), 0.3)
    axes.set_title(why.text, fontsize=8.5)
    axes.set(xticks=[], yticks=[])


def finish_plan(axes: Any, result: Result, why: Explanation, origin: Origin | None) -> None:
    """Once the layout is frozen."""
    backdrop.draw_obstacles(axes, why.alone, origin)
    backdrop.draw_scale(axes, 7)
    pair = result.pairs[why.row]
    target = why.alone.target_points[0], '', 'black'  # no label may cover it
    drawing.label(axes, [*drawing.camera_labels(why.alone, pair[pair >= 0]), target], 7.5)


def draw_profile(axes: Any, terrain: Terrain, result: Result, why: Explanation) -> None:
    """The ground from one camera to the target, and on to the other.

    An untracked target is shown with its nearest cameras, of which one at most sees it.
    """
    scene, pair = why.alone, result.pairs[why.row]
    if pair[0] < 0:
        nearest = np.concatenate([why.clear, why.hidden])
        masts = np.unique(scene.camera_points[nearest, :2], axis=0, return_index=True)[1]
        pair = nearest[np.sort(masts)[:2]]
    target, lows = scene.target_points[0], []
    for side, camera in zip((-1, 1), pair[np.argsort(scene.camera_points[pair, 0])], strict=False):
        line: Floats = np.linspace(target, scene.camera_points[camera], _SAMPLES)
        along = side * np.linalg.norm((line - target)[:, :2], axis=1) / 1000
        ground, above = terrain.elevation(line), terrain.altitude(line)
        is_hidden = camera in why.hidden
        colour = _HIDDEN if is_hidden else quality_colours(result.angles[[why.row]])[0]
        axes.fill_between(
            along, -1e4, ground, facecolor=_GROUND, edgecolor='#7d7256', linewidth=0.5
        )
        axes.plot(along, above, color=colour, linewidth=1.3, linestyle=':' if is_hidden else '-')
        axes.plot(along[-1], above[-1], '^', color=drawing.BUSY, markersize=5)
        axes.plot(0, above[0], 'o', color='black', markersize=3.5)
        lows += [np.fmin(ground, above).min(), np.fmax(ground, above).max()]
    room = 0.1 * np.ptp(lows or [0]) + 1
    axes.set_ylim(min(lows, default=0) - room, max(lows, default=0) + room)
    axes.tick_params(labelsize=6.5, pad=1, length=2)
    axes.locator_params(nbins=4)
    axes.xaxis.set_major_formatter(lambda value, _: drawing.length_text(1000 * abs(value)))
    axes.yaxis.set_major_formatter('{x:g} m')
