"""The UCY crowd past a ring of 64 cameras. FOA_DATA names the folder of ucy_students03.csv."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.report import table
from foa_ros import Loop, Mount, Site
from foa_ros.control import Summary, replay
from foa_ros.files.options import ReadOptions
from foa_ros.files.recordings.tracks import load_tracks

_CAMERAS, _RADIUS, _HEIGHT = 64, 15.0, 4.0


def _rows(path: Path) -> Iterator[list[str]]:
    frames = load_tracks(path, None, 'map', ReadOptions(print))
    points = np.vstack([frame.content.positions for frame in frames])
    x, y, _ = (points.min(axis=0) + points.max(axis=0)) / 2
    turns = np.arange(_CAMERAS) * 2 * np.pi / _CAMERAS
    ring = [(x + _RADIUS * np.cos(turn), y + _RADIUS * np.sin(turn), _HEIGHT) for turn in turns]
    site = Site(tuple(Mount(f'camera_{number}', place) for number, place in enumerate(ring)))
    for algorithm, stickiness in (('nearest', 0), ('nearest', 0.02), ('auto', 0), ('auto', 0.02)):
        loop = Loop(site, tracker=False, algorithm=algorithm, stickiness=stickiness)
        summary = Summary()
        for time, decision in replay(loop, frames):
            summary.add(time, decision)
        figures = summary.figures()
        yield [
            f'`{algorithm}`',
            str(stickiness),
            f'{figures["tracked_share"]:.1%}',
            f'{figures["mean_error"] * 1e3:.0f} mm',
            f'{figures["worst_error"] * 1e3:.0f} mm',
            f'{figures["switches_per_minute"]:,.0f}',
        ]


def main() -> None:
    path = Path(os.environ.get('FOA_DATA', '.')) / 'ucy_students03.csv'
    if not path.is_file():
        print(f'Not run: there is no {path}; set FOA_DATA to its folder.')
        return
    header = ['algorithm', 'stickiness', 'tracked', 'mean error', 'worst', 'switches a minute']
    table(header, _rows(path))
