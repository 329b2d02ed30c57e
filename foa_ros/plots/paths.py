"""The tracks of a recording from above, and when each was located."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from foa_ros.files.extras import require
from foa_ros.model.scene import Cameras, Scene
from foa_ros.model.site import Site
from foa_ros.plots import backdrop, drawing, pictures
from foa_ros.tracking import Paths

_MAX_NAMED = 24
_BREAK = 5.0  # times the usual gap between a target's fixes, past which no line joins them


def plot_paths(
    paths: Paths, cameras: Mapping[str, Sequence[float]], site: Site, path: str | Path
) -> None:
    """`cameras` gives the position of each by its id."""
    places = Cameras(list(cameras.values()), ids=list(cameras))
    scene = Scene(places, [], walls=site.walls, obstacles=site.obstacles)
    figure, count = pictures.new_figure(9.5, 9.5), len(paths.names)
    plan, timeline = figure.subplots(2, 1, gridspec_kw={'height_ratios': [3, 1]})
    palette = np.array(require('matplotlib.cm', 'plot').tab10.colors)
    order = np.argsort(paths.targets, kind='stable')
    targets, points = paths.targets[order], paths.positions[order]
    times, colours = (paths.stamps[order] - paths.stamps[0]) / 1e9, palette[targets % len(palette)]
    is_same, gaps = np.diff(targets) == 0, np.diff(times)
    joined = is_same & (gaps <= _BREAK * (np.median(gaps[is_same]) if is_same.any() else 0.0))
    steps = np.stack([points[:-1, :2], points[1:, :2]], axis=1)[joined]
    drawing.lines(plan, steps, colors=colours[1:][joined], linewidths=1.2, zorder=3)
    ends = np.flatnonzero(np.append(~is_same, True))
    dots = {'c': colours, 'linewidths': 0, 'rasterized': True}
    plan.scatter(*points[:, :2].T, s=3, zorder=3, **dots)
    plan.scatter(*points[ends, :2].T, s=22, c=colours[ends], zorder=3, label='last fix')
    drawing.draw_site(plan, scene, range(len(cameras)), 50)
    drawing.frame_on(plan, np.vstack([points, scene.camera_points]))
    pictures.add_legend(plan, scene, site.origin)
    timeline.scatter(times, targets, s=float(np.clip(300 / count, 2, 14)), marker='s', **dots)
    timeline.set(xlabel='seconds from the first fix', ylim=(count - 0.5, -0.5))
    labels = drawing.camera_labels(scene, range(len(cameras))) if len(cameras) <= _MAX_NAMED else []
    if count <= _MAX_NAMED:
        names = [drawing.plain(name) for name in paths.names]
        timeline.set_yticks(range(count))
        timeline.set_yticklabels(names, fontsize=min(9, 120 / count))
        labels += [(points[end], names[targets[end]], colours[end]) for end in ends]
    else:
        timeline.set_ylabel('targets, as they appear')
    figure.suptitle(f'{count} target{"s" * (count > 1)} in {times.max():.1f} s')
    with drawing.any_glyphs():
        backdrop.freeze(figure)
        backdrop.draw_obstacles(plan, scene, site.origin)
        backdrop.draw_degrees(plan, site.origin)
        drawing.label(plan, labels, 8)
    pictures.save(figure, path)
