"""The picture of `foa calibrate`: by how much each camera's bearings miss, through time."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.plots import drawing, pictures

_WAYS = {'left': '#1f77b4', 'up': '#e08214'}


class Panel(NamedTuple):
    camera: str
    remark: str
    times: Floats
    misses: Floats  # (n, 2): radians left and up of the fitted path
    noise: float  # as stated


def plot_residuals(panels: Sequence[Panel], path: str | Path) -> None:
    columns = math.ceil(math.sqrt(len(panels) / 1.5))
    rows = math.ceil(len(panels) / columns)
    figure = pictures.new_figure(max(4.6 * columns, 8), 2 * rows + 0.8)
    times = np.concatenate([panel.times for panel in panels])
    for number, panel in enumerate(panels):
        axes = figure.add_subplot(rows, columns, number + 1)
        _draw(axes, panel._replace(times=panel.times - times.min()))
        axes.set_xlim(0, np.ptp(times) or 1)
        if number == 0:
            axes.legend(ncol=3, fontsize=8, markerscale=3, loc='upper right', framealpha=0.8)
    figure.suptitle('Residuals. Noise fills the band; a pattern is an error that the fit lacks.')
    figure.supxlabel('seconds from the first shared target')
    figure.supylabel('degrees from the fitted path')
    pictures.save(figure, path)


def _draw(axes: Any, panel: Panel) -> None:
    """What lies further out stands on the edge."""
    misses, band = np.degrees(panel.misses), 2 * math.degrees(panel.noise)
    edge = max(2.5 * band, 1.5 * np.quantile(np.abs(misses), 0.8) if len(misses) else 0.0)
    axes.axhspan(-band, band, color='0.9', label='twice the stated noise')
    for (way, colour), own in zip(_WAYS.items(), np.clip(misses, -edge, edge).T, strict=True):
        axes.scatter(panel.times, own, 3, colour, linewidths=0, label=way, rasterized=True)
    axes.set_ylim(-1.05 * edge, 1.05 * edge)
    axes.set_title(f'{drawing.plain(panel.camera)}: {panel.remark}', loc='left', fontsize=10)
