"""A real drone before six rough cameras: learning while tracking, and calibrating beforehand.

FOA_DATA names the folder that has `drone`.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.report import OUT, table

_SETTLED, _COVERS = 60.0, 0.25  # seconds: from the first fix, and from a fix to a moment it covers


def _foa(*arguments: str | Path) -> None:
    command = [sys.executable, '-m', 'foa_ros.cli', *arguments]
    subprocess.run(command, check=True, capture_output=True)


def _tracked(folder: Path, site: Path, *flags: str) -> list[str]:
    _foa('track', folder / 'pixels.csv', site, '--csv', output := OUT / 'drone.csv', *flags)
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
    rough, calibrated = folder / 'rough.yaml', OUT / 'drone.yaml'
    _foa('calibrate', folder / 'pixels.csv', rough, '--output', calibrated)
    sites = {'rough': rough, 'from `foa calibrate`': calibrated}
    header = ['site', 'mean error', 'covered', 'true / claimed', 'over three claims']
    table(header, ([name, *_tracked(folder, site)] for name, site in sites.items()))
