"""`foa calibrate` from positions alone: what it finds, whether its claims hold, and its cost."""

import re
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from multiprocessing import get_context
from pathlib import Path
from time import process_time

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.report import table
from foa_ros import Mount, Site
from foa_ros.calibration.calibrate import calibrate
from foa_ros.fleet.errors import TURN
from foa_ros.model.observations import Bearing, TimedInput

_SEEDS, _RATE, _NOISE = 5, 5, 1e-3


@dataclass(frozen=True)
class Case:
    cameras: int = 5
    targets: int = 1
    seconds: int = 60
    flies: bool = False
    clock: float = 60.0  # the most seconds by which one is off
    view: float = 360.0  # degrees across
    clutter: float = 0.0  # false bearings in a frame
    found: float = 1.0
    misplaced: float = 0.0  # σ of the positions
    is_stated: bool = False
    is_shared: bool = True  # all cameras see the same targets
    is_rough: bool = False  # the site has the mounts to 1°


_CASES = {
    'a drone': Case(flies=True),
    'a drone, found in 70% of frames, among two false bearings': Case(
        flies=True, found=0.7, clutter=2
    ),
    'a walker': Case(),
    'six walkers, views of 50°': Case(targets=6, view=50),
    'three walkers, views of 20°, two minutes': Case(targets=3, view=20, seconds=120),
    'three cameras, a drone': Case(cameras=3, flies=True),
    'two walkers, positions 0.1 m off': Case(targets=2, misplaced=0.1),
    'two walkers, positions 1 m off': Case(targets=2, misplaced=1),
    'the same, stated': Case(targets=2, misplaced=1, is_stated=True),
    'each camera follows another walker': Case(is_shared=False),
}


def _paths(case: Case, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(times, targets, 3): sums of sines, at about 3 m/s."""
    shape = case.targets, 3, 4
    paces, phases = rng.uniform(0.06, 0.35, shape), rng.uniform(0, 7, shape)
    waves = np.sin(times[:, None, None, None] * paces + phases).sum(axis=3)
    return waves * [9, 9, 3 * case.flies] + [0, 0, 25 if case.flies else 1]


def _recorded(case: Case, seed: int) -> tuple[list[TimedInput], Site, Rotation, np.ndarray]:
    """The inputs, the site that is given, and the true turns and lags."""
    rng, count = np.random.default_rng(seed), case.cameras
    around = np.arange(count) * 2 * np.pi / count
    places = np.column_stack([40 * np.cos(around), 40 * np.sin(around), np.full(count, 5)])
    places += rng.normal(0, [4, 4, 1], (count, 3))
    turns, lags = Rotation.random(count, seed), rng.uniform(-case.clock, case.clock, count)
    inputs = []
    for k, place in enumerate(places + rng.normal(0, case.misplaced, (count, 3))):
        times = (np.arange(case.seconds * _RATE) + rng.random()) / _RATE
        own = np.random.default_rng([seed, 0 if case.is_shared else k])
        for time, points in zip(times + 1000 - lags[k], _paths(case, times, own), strict=True):
            ways = (points - place) / np.linalg.norm(points - place, axis=1, keepdims=True)
            aside = np.angle((ways[:, 0] + 1j * ways[:, 1]) / complex(*-place[:2]), deg=True)
            false = ways[0] + rng.normal(0, 0.25, (rng.poisson(case.clutter), 3))
            ways = ways[(np.abs(aside) < case.view / 2) & (rng.random(len(ways)) < case.found)]
            ways = np.vstack([ways + rng.normal(0, _NOISE, ways.shape), false])
            for way in (ways @ turns[k].as_matrix()).tolist():
                inputs.append(TimedInput(time, Bearing(f'c{k}', '', way, round(time * 1e9))))
    rough = turns * Rotation.from_rotvec(np.radians(rng.normal(size=(count, 3))))
    stated = (rough if case.is_rough else Rotation.identity(count)).as_quat().tolist()
    mounts = [
        Mount(f'c{k}', tuple(at), tuple(q), position_error=case.misplaced * case.is_stated)
        for k, (at, q) in enumerate(zip(places.tolist(), stated, strict=True))
    ]
    return sorted(inputs, key=lambda item: item.time), Site(mounts), turns, lags


def _row(name: str, case: Case) -> list[str]:
    offs, ratios, clocks, written = [], [], [], 0
    for seed in range(_SEEDS):
        inputs, site, turns, lags = _recorded(case, seed)
        try:
            found = calibrate(inputs, site)
        except ValueError:
            continue
        if found.failure:
            continue
        mounts, written = found.applied_to(site).mounts, written + 1
        new = Rotation.from_quat([mount.orientation for mount in mounts])
        errors = (new.as_euler('ZYX') - turns.as_euler('ZYX') + np.pi) % (2 * np.pi) - np.pi
        is_found = found.is_found[:, TURN]
        ratios += (errors[is_found] / found.sigmas[:, TURN][is_found]).tolist()
        offs += np.degrees((new.inv() * turns).magnitude())[found.is_trusted].tolist()
        late = (lags - [mount.time_offset for mount in mounts])[found.is_trusted]
        clocks += np.abs(late - np.median(late)).tolist()
    counts = [name, f'{written} of {_SEEDS}', f'{len(offs)} of {written * case.cameras}']
    if not written:
        return [*counts[:2], *'----']
    return [
        *counts,
        f'{np.median(offs):.2f}°, {max(offs):.2f}°',
        f'{np.sqrt(np.mean(np.square(ratios))):.1f}, {np.abs(ratios).max():.1f}',
        f'{1e3 * max(clocks):.0f} ms',
    ]


def _megabytes(key: str) -> float:
    return int(re.findall(rf'{key}:\s*(\d+)', Path('/proc/self/status').read_text())[0]) / 1024


def _cost(case: Case) -> tuple[int, float, float]:
    """Rays, CPU seconds, and the megabytes that the process grows by."""
    inputs, site, _, _ = _recorded(case, 0)
    memory, began = _megabytes('VmRSS'), process_time()
    assert calibrate(inputs, site).is_trusted.all()
    return len(inputs), process_time() - began, _megabytes('VmHWM') - memory


def _costs() -> Iterator[list[str]]:
    small = Case(cameras=6, targets=3, seconds=30, clock=0)
    for name, case in (('mounts to 1°', replace(small, is_rough=True)), ('positions', small)):
        first = None
        for size in ({}, {'cameras': 60}, {'seconds': 300}):
            with ProcessPoolExecutor(1, get_context('spawn')) as pool:
                rays, seconds, memory = pool.submit(_cost, own := replace(case, **size)).result()
            first = first or seconds
            sizes = [name, str(own.cameras), f'{own.seconds} s', f'{rays:,}']
            yield [*sizes, f'{seconds:.1f} s', f'{seconds / first:.1f}', f'{memory:.0f} MB']


def main() -> None:
    header = ['recording', 'sites written', 'cameras found', 'mounts off: median, worst']
    header += ['error / σ: RMS, worst', 'worst clock']
    table(header, (_row(name, case) for name, case in _CASES.items()))
    table(['the site has', 'cameras', 'length', 'rays', 'CPU', 'ratio', 'more memory'], _costs())
