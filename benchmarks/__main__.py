"""Run the named parts, or all, and print their tables as Markdown."""

import argparse
import importlib
import os
import platform

import numpy as np
import scipy

from benchmarks.report import OUT

PARTS = (
    'speed',
    'quality',
    'gaps',
    'curves',
    'paper',
    'punctuality',
    'stickiness',
    'scaling',
    'live',
    'console',
    'closed_loop',
    'rig',
    'onvif',
    'managers',
    'tracking',
    'load',
    'faults',
    'crooked',
    'zoom',
    'robots',
    'wildtrack',
    'calibration',
    'no_guess',
    'drone',
    'crowd',
    'obstacles',
    'placement',
)


def main() -> None:
    parser = argparse.ArgumentParser(prog='make bench', description=__doc__)
    parser.add_argument('parts', nargs='*', metavar='PART', help=', '.join(PARTS))
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f'no part {unknown.pop()!r}; choose from: {", ".join(PARTS)}')
    OUT.mkdir(parents=True, exist_ok=True)
    print(
        f'{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, '
        f'NumPy {np.__version__}, SciPy {scipy.__version__}'
    )
    for part in parts:
        print(f'\n## {part}', flush=True)
        importlib.import_module(f'benchmarks.{part}').main()


if __name__ == '__main__':
    main()
