"""`foa track` on WILDTRACK's bearings, which have no labels. FOA_DATA names their folder."""

import csv
import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from benchmarks.report import OUT, table

_NEAR = 0.5  # metres on the ground
Frames = dict[float, dict[str, tuple[float, float]]]


def _frames(path: Path) -> Frames:
    frames: Frames = defaultdict(dict)
    for row in csv.DictReader(path.read_text().splitlines()):
        frames[float(row['time'])][row['id']] = float(row['x']), float(row['y'])
    return frames


def _scores(truth: Frames, found: Frames) -> list[object]:
    """A switch is a person whose matched track is another than at their last match."""
    matches, switches, tracks = 0, 0, dict[str, str]()
    for time in sorted(truth.keys() & found.keys()):
        people, names = list(truth[time]), list(found[time])
        distances = cdist(list(truth[time].values()), list(found[time].values()))
        pairs = linear_sum_assignment(np.where(distances <= _NEAR, distances, 1e6))
        for row, column in zip(*pairs, strict=True):
            if distances[row, column] <= _NEAR:
                matches += 1
                switches += tracks.get(people[row], names[column]) != names[column]
                tracks[people[row]] = names[column]
    true, claimed = (sum(map(len, frames.values())) for frames in (truth, found))
    missed, false = true - matches, claimed - matches
    return [f'{1 - (missed + false) / true:.3f}', true, missed, false, switches]


def _row(folder: Path, flags: tuple[str, ...]) -> list[object]:
    command = [sys.executable, '-m', 'foa_ros.cli', 'track', str(folder / 'wildtrack_bearings.csv')]
    command += ['--cameras', str(folder / 'wildtrack_cameras.csv'), '--bearing-noise-deg', '0.15']
    output = OUT / 'wildtrack.csv'
    with subprocess.Popen([*command, *flags, '--csv', output], stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError('foa track failed')
    return [
        f'`{" ".join(flags)}`' if flags else 'none',
        *_scores(_frames(folder / 'wildtrack_truth.csv'), _frames(output)),
        f'{usage.ru_utime + usage.ru_stime:.1f} s',
        f'{usage.ru_maxrss / 1024:.0f} MB',
    ]


def main() -> None:
    folder = Path(os.environ.get('FOA_DATA', '.'))
    if not (folder / 'wildtrack_bearings.csv').is_file():
        print(f'Not run: {folder} has no wildtrack_bearings.csv; set FOA_DATA to its folder.')
        return
    header = ['further flags', 'MODA', 'true', 'missed', 'false']
    rows = (_row(folder, flags) for flags in ((), ('--max-speed', '10')))
    table([*header, 'id switches', 'CPU', 'memory'], rows)
