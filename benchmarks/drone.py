"""A real drone before six cameras: learning while tracking, and calibrating beforehand.

FOA_DATA names the folder that has `drone`.
"""

import os
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.report import OUT, table

_SETTLED, _COVERS = 60.0, 0.25  # seconds: from the first fix, and from a fix to a moment it covers
_OFFSETS = {'cam1': 31.3, 'cam2': -55.0, 'cam4': 58.0, 'cam0': -3.3}


def _foa(*arguments: str | Path) -> None:
    command = [sys.executable, '-m', 'foa_ros.cli', *arguments]
    subprocess.run(command, check=True, capture_output=True)


def _with_wrong_clocks(pixels: Path) -> Path:
    header, *lines = pixels.read_text().splitlines()
    rows = (line.split(',', 2) for line in lines)
    moved = [
        f'{float(time) + _OFFSETS.get(name, 0):.3f},{name},{rest}' for time, name, rest in rows
    ]
    (path := OUT / 'drone_clocks.csv').write_text('\n'.join([header, *moved]))
    return path


def _tracked(folder: Path, pixels: Path, site: Path) -> list[str]:
    _foa('track', pixels, site, '--csv', output := OUT / 'drone.csv')
    truth = np.loadtxt(folder / 'truth.csv', delimiter=',', skiprows=1)
    fixes = np.loadtxt(output, delimiter=',', skiprows=1, usecols=(0, 2, 3, 4, 5))
    fixes = fixes[(fixes[:, 0] >= truth[0, 0]) & (fixes[:, 0] <= truth[-1, 0])]
    times, claims = fixes[:, 0], fixes[:, 4]
    path = np.column_stack([np.interp(times, truth[:, 0], axis) for axis in truth.T[1:]])
    offs, is_late = np.linalg.norm(fixes[:, 1:4] - path, axis=1), times >= times[0] + _SETTLED
    moments = np.arange(times[0] + _SETTLED, times[-1], 0.1)
    covered = moments - times[np.searchsorted(times, moments, 'right') - 1] <= _COVERS
    return [
        f'{offs[is_late].mean():.2f} m',
        f'{covered.mean():.1%}',
        f'{np.sqrt((offs[is_late] ** 2).sum() / (claims[is_late] ** 2).sum()):.2f}',
        f'{(offs > 3 * claims).mean():.1%}',
    ]


def main() -> None:
    if not (folder := Path(os.environ.get('FOA_DATA', '.')) / 'drone').is_dir():
        print(f'Not run: there is no {folder}; set FOA_DATA to its parent folder.')
        return
    pixels, header = folder / 'pixels.csv', ['site', 'mean error', 'covered', 'true / claimed']
    rows = [['rough', *_tracked(folder, pixels, folder / 'rough.yaml'), '']]
    for name, site, recording in (
        ('calibrated from the rough one', 'rough', pixels),
        ('from positions alone', 'positions', pixels),
        ('the same, with clocks up to 58 s off', 'positions', _with_wrong_clocks(pixels)),
    ):
        began = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        _foa('calibrate', recording, folder / f'{site}.yaml', '--output', new := OUT / 'drone.yaml')
        seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - began
        rows.append([name, *_tracked(folder, recording, new), f'{seconds:.0f} s'])
    table([*header, 'over three claims', 'CPU to calibrate'], rows)
