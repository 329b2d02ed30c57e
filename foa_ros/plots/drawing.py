"""Draw a scene and its assignment on Matplotlib axes, in plan view."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from foa_ros.files.extras import require
from foa_ros.model.arrays import Floats
from foa_ros.model.quality import UNTRACKED_COLOUR, quality_colours
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene

BUSY, IDLE = '#1f4e9e', '#c8c8c8'
LABEL_BOX = {'facecolor': 'white', 'alpha': 0.7, 'pad': 0.5, 'linewidth': 0}
_MAX_LABEL = 28
# Where a label may stand, in points from its marker.
_PLACES = tuple((x, y) for y in (5, -11, 16, -22) for x in (6, -6, 0))
_ALIGNMENTS = {6: 'left', -6: 'right', 0: 'center'}

Label = tuple[Floats, str, Any]  # point, text, colour


def plain(text: str) -> str:
    """Matplotlib would read `$` as the start of mathematics."""
    short = text if len(text) <= _MAX_LABEL else text[: _MAX_LABEL - 1] + '…'
    return short.replace('$', r'\$')


def length_text(metres: float) -> str:
    return f'{metres / 1000:g} km' if metres >= 1000 else f'{metres:g} m'


@contextmanager
def any_glyphs() -> Iterator[None]:
    """An id in a script that the font lacks is drawn as boxes, without a warning for each."""
    with warnings.catch_warnings():
        warnings.filterwarnings('ignore', 'Glyph|Matplotlib currently does not support')
        yield


def frame_on(axes: Any, points: Floats, margin: float = 0.08) -> None:
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, 2))
    room = margin * (float((high - low)[:2].max()) or 10.0)
    axes.update_datalim([low[:2] - room, high[:2] + room])
    axes.margins(0)
    axes.set_aspect('equal', adjustable='datalim')
    axes.autoscale_view()


def lines(axes: Any, segments: Any, **style: Any) -> None:
    collections = require('matplotlib.collections', 'plot')
    axes.add_collection(collections.LineCollection(segments, **style), autolim=False)


def _dots(axes: Any, points: Floats, **style: Any) -> None:
    """Markers that leave the view to `frame_on`."""
    limits = axes.dataLim.frozen()
    if len(points):
        axes.scatter(points[:, 0], points[:, 1], **style)
    axes.dataLim.set(limits)


def _draw_walls(axes: Any, scene: Scene) -> None:
    if len(scene.walls):
        lines(axes, scene.walls, colors='black', linewidths=2.5, label='wall', zorder=3)


def draw_places(axes: Any, scene: Scene, chosen: int, spare: Any, size: float, colour: str) -> None:
    """The last `chosen` cameras are new. Each kind has its own shape, and not only a colour."""
    _draw_walls(axes, scene)
    for name, points, marker, fill, area in (
        ('not chosen', np.array([position[:2] for position in spare]), 'o', 'white', 14),
        ('existing camera', scene.camera_points[:-chosen], '^', colour, max(size, 30)),
        ('new camera', scene.camera_points[-chosen:], '*', '#ffd400', 190),
    ):
        style = {'edgecolors': 'black', 'linewidths': 0.6, 'zorder': 4}
        _dots(axes, points, s=area, c=fill, marker=marker, label=name, **style)


def draw_site(axes: Any, scene: Scene, busy: Any, size: float, colour: str = BUSY) -> None:
    _draw_walls(axes, scene)
    cameras, is_busy = scene.camera_points, np.isin(np.arange(len(scene.cameras)), busy)
    _dots(
        axes,
        cameras[~is_busy],
        s=size * 0.6,
        c=IDLE,
        marker='^',
        edgecolors='#404040',
        linewidths=size / 80,
        label='idle camera',
        zorder=3.5,
    )
    _dots(
        axes, cameras[is_busy], s=size, c=colour, marker='^', linewidths=0, label='camera', zorder=4
    )


def draw_assignment(axes: Any, scene: Scene, result: Result, size: float) -> None:
    is_tracked, targets = ~np.isnan(result.angles), scene.target_points[:, :2]
    here, colours = targets[is_tracked], quality_colours(result.angles[is_tracked])
    ends = scene.camera_points[result.pairs[is_tracked], :2]
    paths = np.stack([ends[:, 0], here, ends[:, 1]], axis=1)
    lines(axes, paths, colors=colours, linewidths=size / 35, alpha=0.85, zorder=2)
    draw_site(axes, scene, result.pairs, size)
    _dots(
        axes, here, s=size, c=colours, edgecolors='black', linewidths=0.5, label='target', zorder=5
    )
    cross = {'color': UNTRACKED_COLOUR, 'marker': 'X', 'linewidths': 0, 'zorder': 6}
    _dots(axes, targets[~is_tracked], s=size * 2, label='untracked', **cross)


def add_to_legend(axes: Any, scene: Scene) -> None:
    """All that `draw_assignment` may draw, for a legend that is made before it."""
    if len(scene.walls):
        axes.plot([], [], color='black', linewidth=2.5, label='wall')
    for name, marker, colour in (
        ('idle camera', '^', IDLE),
        ('camera', '^', BUSY),
        ('target', 'o', quality_colours(np.array([np.pi / 2]))[0]),
        ('untracked', 'X', UNTRACKED_COLOUR),
    ):
        axes.plot([], [], marker, color=colour, label=name)


def camera_labels(scene: Scene, cameras: Any) -> list[Label]:
    return [(scene.camera_points[c], plain(scene.cameras.ids[c]), BUSY) for c in cameras]


def label_row(axes: Any, items: Sequence[Label], size: float) -> None:
    """Upright labels under points that stand close together in a row."""
    for point, text, colour in items:
        style = {'fontsize': size, 'color': colour, 'rotation': 90, 'ha': 'center', 'va': 'top'}
        note = axes.annotate(text, point[:2], (0, -6), textcoords='offset points', **style)
        note.set_in_layout(False)


def label(axes: Any, items: Sequence[Label], size: float) -> None:
    """Each goes where it covers no earlier label and no labelled point. Call it last."""
    around = require('matplotlib.transforms', 'plot').Bbox.from_bounds
    taken = [around(*axes.transData.transform(item[0][:2]) - 3, 6, 6) for item in items]
    renderer = axes.figure.canvas.get_renderer()
    for point, text, colour in items:
        note = axes.annotate(
            text,
            point[:2],
            (0, 0),
            textcoords='offset points',
            fontsize=size,
            color=colour,
            zorder=7,
        )
        note.set_in_layout(False)
        note.set_bbox(LABEL_BOX)

        def clashes(place: tuple[int, int], note: Any = note) -> float:
            note.set(position=place, horizontalalignment=_ALIGNMENTS[place[0]])
            box = note.get_window_extent(renderer)
            overhang = max(0.0, *(axes.bbox.min - box.min), *(box.max - axes.bbox.max))
            return float(box.count_overlaps(taken) + (overhang > 0) + overhang / 100)

        clashes(min(_PLACES, key=clashes))
        taken.append(note.get_window_extent(renderer))
