"""What the cameras saw, on one sheet."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from foa_ros.plots.pictures import new_figure, save

_MAX_ROWS = 16
_INCHES = 1.9


def save_views(
    names: Sequence[str], views: Sequence[Sequence[tuple[float, np.ndarray]]], path: Path
) -> None:
    """A row for each of the first cameras, and a column for each moment."""
    rows, columns = min(len(names), _MAX_ROWS), max(1, *map(len, views))
    figure = new_figure(_INCHES * columns + 0.3, (_INCHES + 0.2) * rows)
    for row, name, shots in zip(
        figure.subplots(rows, columns, squeeze=False), names, views, strict=False
    ):
        row[0].set_ylabel(name.replace('$', r'\$'))
        for axes in row:
            axes.set(xticks=[], yticks=[])
        for axes, (time, pixels) in zip(row, shots, strict=False):
            axes.imshow(pixels)
            axes.set_title(f'{time:.1f} s after the cue', fontsize=8)
    save(figure, path)
