"""A replay as a GIF that keeps to the recording's pace, or a stated multiple of it."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.files.answers.summaries import headline
from foa_ros.files.disk import written_whole
from foa_ros.files.extras import require
from foa_ros.model.arrays import Floats
from foa_ros.model.geodesy import Origin
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene
from foa_ros.plots import backdrop, drawing, pictures

_LONGEST = 30.0  # seconds that a GIF may play
_SHORTEST_FRAME, _LAST_FRAME = 0.04, 0.5  # seconds
_TRAIL = 15  # frames
_MAX_NAMED = 80
_TRAIL_STYLE = {'color': '#555555', 'linewidth': 1.0, 'alpha': 0.6}
_OCTREE = 2  # Pillow's method that keeps rare colours, such as that of one untracked target

Frame = tuple[float, Scene, Result]
Trails = dict[str, deque[tuple[float, Floats]]]


def playback_speed(seconds: float) -> float:
    """1, or the least of 2, 5, 10, 20, ... at which a recording of that length fits."""
    least = max(seconds / _LONGEST, 1.0)
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least)


def animate(frames: Sequence[Frame], path: str | Path, origin: Origin | None = None) -> None:
    speed, shown = playback_speed(frames[-1][0] - frames[0][0]), [frames[0]]
    for frame in frames[1:]:
        if frame[0] - shown[-1][0] >= _SHORTEST_FRAME * speed * (1 - 1e-6):
            shown.append(frame)
    axes = _stage(shown, origin)
    canvas, image = axes.figure.canvas, require('PIL.Image', 'plot')
    background, fixed = canvas.copy_from_bbox(axes.figure.bbox), set(axes.get_children())
    size, images = pictures.marker_size(shown[len(shown) // 2][1]), []
    pace = 'real time' if speed == 1 else f'{speed:g} × real time'
    trails: Trails = defaultdict(lambda: deque(maxlen=_TRAIL))
    for time, scene, result in shown:
        _draw_targets(axes, time, scene, trails)
        drawing.draw_assignment(axes, scene, result, size)
        caption = f'{time - shown[0][0]:.1f} s, at {pace}: {headline(result, brief=True)}'
        axes.text(0.5, 0.975, caption, transform=axes.figure.transFigure, ha='center', va='top')
        canvas.restore_region(background)
        moving = [artist for artist in axes.get_children() if artist not in fixed]
        with drawing.any_glyphs():
            for artist in sorted(moving, key=lambda artist: artist.zorder):
                axes.draw_artist(artist)
                artist.remove()
        pixels = np.array(canvas.buffer_rgba())[..., :3]
        images.append(image.fromarray(pixels).quantize(method=_OCTREE))
    # A GIF counts in hundredths of a second; rounding the times keeps errors from adding up.
    starts = np.round([(time - shown[0][0]) / speed * 100 for time, _, _ in shown]) * 10
    durations = [*np.diff(starts).astype(int).tolist(), int(_LAST_FRAME * 1000)]
    with written_whole(path) as draft:
        duration = durations if len(images) > 1 else durations[0]
        images[0].save(draft, save_all=True, append_images=images[1:], duration=duration, loop=0)


def _stage(frames: Sequence[Frame], origin: Origin | None) -> Any:
    """Axes with all that does not move, already rendered."""
    figure, last = pictures.new_figure(8, 6.8, dpi=90), frames[-1][1]
    axes = figure.add_subplot()
    points = [p for _, scene, _ in frames for p in (scene.camera_points, scene.target_points)]
    drawing.frame_on(axes, np.vstack(points))
    drawing.add_to_legend(axes, last)
    axes.plot([], [], label='trail', **_TRAIL_STYLE)
    figure.suptitle(' ')
    pictures.add_colour_bar(figure, axes)
    pictures.add_legend(axes, last, origin)
    backdrop.freeze(figure)
    backdrop.draw_obstacles(axes, last, origin)
    backdrop.draw_degrees(axes, origin)
    figure.canvas.draw()
    return axes


def _draw_targets(axes: Any, time: float, scene: Scene, trails: Trails) -> None:
    """Each target's trail, and beside it its id and, where there is room, its speed."""
    for name in trails.keys() - set(scene.targets.ids):
        del trails[name]
    for name, point in zip(scene.targets.ids, scene.target_points, strict=True):
        trails[name].append((time, point))
    paths = [np.array([point[:2] for _, point in trail]) for trail in trails.values()]
    drawing.lines(axes, paths, zorder=1.9, **_TRAIL_STYLE)
    is_sparse = len(trails) <= _MAX_NAMED // 4
    for name, trail in trails.items() if len(trails) <= _MAX_NAMED else ():
        text, point = drawing.plain(name), trail[-1][1]
        if is_sparse and len(trail) > 1:
            text += f', {math.dist(point, trail[-2][1]) / (time - trail[-2][0]):.1f} m/s'
        style = {'textcoords': 'offset points', 'fontsize': 8 if is_sparse else 6, 'zorder': 7}
        axes.annotate(text, point[:2], (4, 4), bbox=drawing.LABEL_BOX, **style)
