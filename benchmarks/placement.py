"""`foa place` against brute force on small sites, and on real terrain against simple choices.

FOA_DATA names the folder of big_tujunga.tif.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks.report import OUT, SEEDS, table
from benchmarks.small_sites import KINDS, Case, case, every_layout, judged
from foa_ros.cli.areas import metres
from foa_ros.files.options import ReadOptions
from foa_ros.files.places.surroundings import Surroundings
from foa_ros.files.sites.scene_file import load_site
from foa_ros.model.site import Mount
from foa_ros.planning.area import box_area
from foa_ros.planning.scores import Scores
from foa_ros.planning.search import Search
from foa_ros.planning.views import Views

_SIZES = ((12, 5, 0), (14, 3, 2), (24, 6, 0))  # candidates, to choose, existing
_PLACES, _COUNT, _MAST = 200, 12, 10.0


def _gap(given: Case, count: int, one_may_fail: bool, is_large: bool) -> tuple[float, float]:
    """Of the local search, though `foa place` would try all subsets of the smaller cases."""
    mounts, fixed = given.site.mounts + given.candidates, len(given.site.mounts)
    views = Views.traced(replace(given.site, mounts=mounts), given.points, float)
    search = Search(Scores(views, fixed, one_may_fail), count)

    def narrowed(team: list[int]) -> Case:
        return replace(given, candidates=tuple(mounts[camera] for camera in team))

    (blind, error), best = (
        min(every_layout(some, count, one_may_fail).values())
        for some in (narrowed(search.iterated()), narrowed(search.of_all()) if is_large else given)
    )
    return (blind - best[0]) / len(given.points), error / best[1] - 1 if best[1] else 0.0


def _small() -> Iterator[list[object]]:
    for candidates, count, existing in _SIZES:
        is_large = candidates > 20  # too many subsets for a coverage map of each
        for may_fail in (False, True):
            blind, error = np.transpose(
                [
                    _gap(case(kind, seed, candidates, existing), count, may_fail, is_large)
                    for kind in KINDS
                    for seed in SEEDS[: 2 if is_large else None]
                ]
            )
            best = f'{np.sum((blind == 0) & (error < 1e-6))} of {len(blind)}'
            gaps = f'{blind.max():.1%}', f'{error.max():.1%}'
            yield [f'{count} of {candidates}', existing, 'yes' if may_fail else 'no', best, *gaps]


def _summits(terrain: Path, path: Path) -> list[float]:
    """Writes a table of local summits, the highest first, and returns the model's corners."""
    import rasterio

    with rasterio.open(terrain) as dataset:
        heights = dataset.read(1)
        summits = np.argwhere(heights == ndimage.maximum_filter(heights, 25))
        cells = np.random.default_rng(SEEDS[0]).permutation(summits)[:_PLACES]
        cells = cells[np.argsort(-heights[tuple(cells.T)], kind='stable')]
        rows = [f's{k},{x},{y}' for k, (x, y) in enumerate(np.transpose(dataset.xy(*cells.T)))]
        path.write_text('\n'.join(['id,x (m),y (m)', *rows]))
        return (np.array(dataset.bounds) + np.array([100, 100, -100, -100])).tolist()


def _command(*flags: object) -> tuple[list[str], str, str]:
    """The places that it chooses, its CPU time and its peak memory, with the map drawn."""
    command = [sys.executable, '-m', 'foa_ros.cli', 'place', '--json', *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        printed = child.stdout.read()
        usage = os.wait4(child.pid, 0)[2]
    seconds, memory = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
    return json.loads(printed)['chosen'], f'{seconds:.0f} s', f'{memory:.0f} MB'


def _row(given: Case, layouts: list[tuple[Mount, ...]]) -> list[str]:
    """The medians over the layouts."""
    rows = [
        (
            *judged(given, some),
            max(judged(given, some[:k] + some[k + 1 :]) for k in range(_COUNT))[0],
        )
        for some in layouts
    ]
    blind, error, after_loss = np.median(rows, axis=0)
    points = len(given.points)
    return [f'{blind / points:.1%}', metres(error), f'{after_loss / points:.1%}']


def _large(terrain: Path) -> Iterator[list[str]]:
    places, rng = OUT / 'summits.csv', np.random.default_rng(SEEDS[0])
    box = _summits(terrain, places)
    flags = '--candidates', places, '--count', _COUNT, '--area', *box, '--camera-height', _MAST
    for name, ground, height, angle in (
        ('the terrain', terrain, 0, 0),
        ('the terrain, 5° at least', terrain, 0, 5),
        ('100 m above it, 5° at least', terrain, 100, 5),
        ('a plain', None, 0, 0),
    ):
        around = Surroundings(ground, camera_height=_MAST)
        site = load_site(None, ReadOptions(str), cameras=places, surroundings=around)
        site = replace(site, min_angle=np.radians(angle))
        given = Case(site, (), box_area(site, np.reshape(box, (2, 2)), 120, height).points)
        own = ('--height', height, '--min-angle-deg', angle, '--output', OUT / 'placed.yaml')
        own += ('--terrain', ground) if ground else ()
        for more in ((), ('--one-may-fail',)):
            chosen, *cost = _command(*flags, *own, *more)
            layout = tuple(mount for mount in site.mounts if mount.id in chosen)
            yield [name, f'`{more[0] if more else "foa place"}`', *_row(given, [layout]), *cost]
        if ground:
            yield [name, 'the highest', *_row(given, [site.mounts[:_COUNT]]), '', '']
        drawn = [tuple(site.mounts[k] for k in rng.permutation(_PLACES)[:_COUNT]) for _ in SEEDS]
        yield [name, 'at random', *_row(given, drawn), '', '']


def main() -> None:
    header = ['places', 'existing', 'one may fail', 'optimal', 'most excess blind']
    table([*header, 'most excess error'], _small())
    terrain = Path(os.environ.get('FOA_DATA', '.')) / 'big_tujunga.tif'
    if not terrain.is_file():
        print(f'The rest was not run: set FOA_DATA to the folder of {terrain.name}.')
        return
    header = ['points on', 'choice', 'blind', 'mean error', 'blind after the worst loss']
    table([*header, 'CPU time', 'memory'], _large(terrain))
