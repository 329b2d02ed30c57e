"""The demo's animation: where the heads point, the tracks that they follow, and their errors."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.patches import Wedge
from PIL import Image

from foa_ros import Result, Scene, load_site
from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import pan_tilt, rotation_matrices
from foa_ros.plots.pictures import new_figure
from scripts.rig import SITE

_TRAIL = 25  # snapshots
_IDLE, _IDLE_REACH = '#999999', 22.0
_UNWELL, _LEARNING = '#d00000', '#e69500'
_EVERY = 2  # snapshots for each frame, which plays that much faster
_OCTREE: Any = 2  # Pillow 9.0 has no names for these
_NO_DITHER: Any = 0
_COLOURS = 48  # of the GIF; few keep it small


class Snapshot(NamedTuple):
    time: float
    scene: Scene
    result: Result
    pans: Floats  # as the heads report them
    figures: Mapping[str, Any]  # the simulator's score
    states: Mapping[str, str]  # of the cameras
    mishaps: Mapping[str, float]  # when each began


def animate(snapshots: Sequence[Snapshot], path: Path) -> None:
    figure, cameras = new_figure(5.6, 7.6, dpi=90), snapshots[0].scene.camera_points
    axes, chart = figure.subplots(2, gridspec_kw={'height_ratios': [3.2, 1]})
    reach, errors = 1.08 * np.abs(cameras[:, :2]).max(), _chart(chart, snapshots)
    axes.set(
        xlim=(-reach, reach), ylim=(-reach, reach), aspect='equal', xlabel='x (m)', ylabel='y (m)'
    )
    axes.set_title('Heads and their views, in the colour of their targets', fontsize=10)
    axes.scatter(*cameras[:, :2].T, marker='^', c='black', s=36)
    figure.canvas.draw()
    background, fixed = figure.canvas.copy_from_bbox(figure.bbox), set(axes.get_children())
    half_view, images = np.degrees(load_site(SITE).mounts[0].field_of_view or 0.0) / 2, []
    for turn in range((len(snapshots) - 1) % _EVERY, len(snapshots), _EVERY):
        _draw(axes, snapshots[max(turn - _TRAIL, 0) : turn + 1], half_view)
        figure.canvas.restore_region(background)
        for artist in sorted(set(axes.get_children()) - fixed, key=lambda artist: artist.zorder):
            axes.draw_artist(artist)
            artist.remove()
        for line, values in zip(chart.lines, errors[1:], strict=False):
            line.set_data(errors[0, : turn + 1], values[: turn + 1])
            chart.draw_artist(line)
        images.append(Image.fromarray(np.array(figure.canvas.buffer_rgba())[..., :3]))
    samples = np.vstack([np.array(image) for image in images[:: -(len(images) // 4 + 1)]])
    palette = Image.fromarray(samples).quantize(_COLOURS, method=_OCTREE)
    frames = [image.quantize(palette=palette, dither=_NO_DITHER) for image in images]
    pace = 1000 * (snapshots[-1].time - snapshots[0].time) / len(snapshots)
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=round(pace), loop=0)


def _chart(axes: Any, snapshots: Sequence[Snapshot]) -> Floats:
    """Returns the times, and the values of its first two lines, which are still empty."""
    axes.plot([], [], color='black', label='true')
    axes.plot([], [], color='C0', linestyle='--', label='claimed')
    axes.set(xlim=(0, snapshots[-1].time), ylim=(0.05, 8), yscale='log', xlabel='seconds')
    axes.set(yticks=[0.1, 0.3, 1, 3], yticklabels=['0.1', '0.3', '1', '3'], ylabel='RMS error (m)')
    axes.legend(loc='upper right', fontsize=8)
    for name, time in snapshots[-1].mishaps.items():
        axes.axvline(time, color=_IDLE, linewidth=1)
        axes.text(time, 3, f' {name}', fontsize=8)
    keys = 'recent_error', 'recent_claim'
    return np.array([(shot.time, *(float(shot.figures[k]) for k in keys)) for shot in snapshots]).T


def _colour(name: str) -> str:
    return f'C{sum(name.encode()) % 6}'


def _draw(axes: Any, recent: Sequence[Snapshot], half_view: float) -> None:
    time, scene, result, pans, _, states, _ = recent[-1]
    yaws = pan_tilt(rotation_matrices(scene.cameras.orientations)[:, :, 0])[0]
    watched = {int(camera): row for row, pair in enumerate(result.pairs) for camera in pair}
    for camera, (place, way) in enumerate(
        zip(scene.camera_points, np.degrees(yaws + pans), strict=True)
    ):
        colour, reach = _IDLE, _IDLE_REACH
        if (row := watched.get(camera)) is not None:
            colour = _colour(scene.targets.ids[row])
            reach = 10 + float(np.linalg.norm(scene.target_points[row] - place))
        cone = Wedge(place[:2], reach, way - half_view, way + half_view, zorder=1 + camera / 100)
        axes.add_patch(cone).set(facecolor=colour, alpha=0.3, linewidth=0)
        if (state := states.get(scene.cameras.ids[camera], 'ok')) != 'ok':
            colour = _LEARNING if state == 'calibrating' else _UNWELL
            axes.plot(*place[:2], '^', color=colour, markersize=11, zorder=3)
            axes.text(*0.85 * place[:2], state, color=colour, ha='center', fontsize=8, zorder=3)
    for name, point in zip(scene.targets.ids, scene.target_points, strict=True):
        seen = [s.scene for s in recent if name in s.scene.targets.ids]
        trail = np.array([s.target_points[s.targets.ids.index(name), :2] for s in seen])
        axes.plot(*trail.T, color=_colour(name), linewidth=1.5, zorder=2)
        axes.plot(*point[:2], 'o', color=_colour(name), markeredgecolor='black', zorder=3)
    axes.text(0.02, 0.98, f'{time:.0f} s', transform=axes.transAxes, va='top', fontsize=9)
