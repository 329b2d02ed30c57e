"""Sight over real terrain beside GDAL, its growth with size, and the node on a real map.

FOA_DATA names the folder of big_tujunga.tif and warehouse.yaml. FOA_GDAL_PYTHON names a Python
that has GDAL's bindings, if this one has not.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

import numpy as np
from scipy import ndimage

from benchmarks.report import SEEDS, span, table
from foa_ros.files.options import ReadOptions
from foa_ros.files.places.map_file import load_map
from foa_ros.files.places.terrain_file import load_terrain
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.obstacles.base import Obstacle
from foa_ros.model.obstacles.occupancy import OccupancyMap
from foa_ros.model.obstacles.terrain import Terrain
from foa_ros.model.obstacles.walls import Buildings
from foa_ros.model.scene import Scene
from foa_ros.model.sight import Sight

_CAMERAS, _TARGETS = 40, 100
_NODE_CAMERAS, _NODE_TARGETS, _NODE_SECONDS = 24, 12, 20
_QUIET = ReadOptions(lambda _: None)


def _cpu_seconds(call: Callable[[], object], rounds: int = 5) -> float:
    times = []
    for _ in range(rounds):
        began = process_time()
        call()
        times.append(process_time() - began)
    return statistics.median(times)


def _places(path: Path, seed: int) -> tuple[Floats, Floats]:
    """Cameras on summits and targets anywhere, all at the centres of cells as GDAL has them."""
    import rasterio

    rng = np.random.default_rng(seed)
    with rasterio.open(path) as dataset:
        heights = dataset.read(1)
        summits = np.argwhere(heights == ndimage.maximum_filter(heights, 41))
        cells = rng.permutation(summits)[:_CAMERAS], rng.integers(0, heights.shape, (_TARGETS, 2))
        cameras, targets = (np.column_stack(dataset.xy(*some.T)) for some in cells)
    return cameras, targets


def _seen(path: Path, places: tuple[Floats, Floats], heights: tuple[float, float]) -> Bools:
    """From the file to who sees whom, with nothing cached."""
    terrain = load_terrain(path, options=_QUIET)
    ground = np.split(terrain.elevation(np.vstack(places)), [_CAMERAS])
    cameras, targets = (
        np.column_stack([xy, z + height])
        for xy, z, height in zip(places, ground, heights, strict=True)
    )
    sight = Sight(Scene(cameras, targets, obstacles=[terrain]))
    return sight.sees(np.arange(_TARGETS), np.arange(_CAMERAS)[:, None])


def _viewsheds(path: Path, places: tuple[Floats, Floats], heights: tuple[float, float]) -> Any:
    request = {
        'terrain': str(path),
        'cameras': places[0].tolist(),
        'targets': places[1].tolist(),
        'camera_height': heights[0],
        'target_height': heights[1],
        'curvature': 1.0,
    }
    python = os.environ.get('FOA_GDAL_PYTHON', sys.executable)
    script = Path(__file__).with_name('gdal_viewsheds.py')
    run = subprocess.run(
        [python, '-I', script],
        input=json.dumps(request),
        capture_output=True,
        text=True,
        check=False,
    )
    if run.returncode:
        raise ImportError(run.stderr.strip().splitlines()[-1])
    return json.loads(run.stdout)


def _beside_gdal(path: Path) -> Iterator[list[str]]:
    for heights in ((10.0, 0.0), (10.0, 2.0), (10.0, 100.0)):
        runs = []
        for seed in SEEDS:
            given = path, _places(path, seed), heights
            theirs, ours = _viewsheds(*given), _seen(*given)
            seconds = _cpu_seconds(lambda given=given: _seen(*given))
            agreed = np.mean(ours == theirs['seen'])
            both = (ours & theirs['seen']).sum() / (ours | theirs['seen']).sum()
            runs.append([ours.mean(), agreed, both, seconds, theirs['seconds']])
        tracemalloc.start()
        _seen(*given)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        clear, agreed, both, ours, theirs = np.transpose(runs)
        yield [
            f'{heights[1]:g} m',
            f'{np.median(clear):.0%}',
            span(agreed, '.1%'),
            f'{np.median(both):.1%}',
            f'{np.median(ours) * 1e3:.0f} ms',
            f'{np.median(theirs) * 1e3:.0f} ms',
            span(theirs / ours),
            f'{memory / 1e6:.0f} MB',
        ]


def _town(size: int, rng: np.random.Generator) -> Obstacle:
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * 500 / np.sqrt(1000 * size)
    corners = rng.uniform(0, 1000, (1000 * size, 1, 2))
    return Buildings(corners + square, rng.uniform(3, 20, len(corners)))


def _map(size: int, rng: np.random.Generator) -> Obstacle:
    side = round(1000 * np.sqrt(size))
    return OccupancyMap(rng.random((side, side)) < 1e-3, 1000 / side)


def _hills(size: int, rng: np.random.Generator) -> Obstacle:
    side = round(1000 * np.sqrt(size))
    heights = ndimage.zoom(rng.uniform(0, 20, (20, 20)), side / 20, order=1)
    return Terrain.from_array(heights, 1000 / side)


def _growth() -> Iterator[list[str]]:
    kinds = {'1,000 buildings': _town, 'a map of 10⁶ cells': _map, 'terrain of 10⁶ cells': _hills}
    for name, make in kinds.items():
        times = []
        for size, lines in ((1, 4000), (10, 4000), (1, 40_000)):
            obstacle = make(size, np.random.default_rng(SEEDS[0]))
            ends = np.random.default_rng(SEEDS[1]).uniform(0, [1000, 1000, 40], (2, lines, 3))

            def trace(obstacle: Obstacle = obstacle, ends: Floats = ends) -> None:
                ends[1, :, 0] += 1e-3  # so that no line is in the cache
                obstacle.hides(*ends)

            times.append(_cpu_seconds(trace))
            if len(times) == 1:
                cached = _cpu_seconds(lambda obstacle=obstacle, ends=ends: obstacle.hides(*ends))
        ratios = [f'× {seconds / times[0]:.1f}' for seconds in times[1:]]
        yield [name, f'{times[0] * 1e3:.0f} ms', *ratios, f'{cached * 1e3:.1f} ms']


def _walk(grid: OccupancyMap, steps: int, step: float) -> Floats:
    """(steps, walkers, 3) on the free floor: straight on, and a new heading at any obstacle."""
    rng, count = np.random.default_rng(SEEDS[0]), _NODE_CAMERAS + _NODE_TARGETS
    free = rng.permutation(np.argwhere(~(grid.occupied | grid.unknown)))[:count, ::-1]
    points = np.column_stack([grid.from_cells(free + 0.5), np.zeros(count)])
    headings, path = rng.uniform(-np.pi, np.pi, count), []
    for _ in range(steps):
        ahead = points + step * np.column_stack([np.cos(headings), np.sin(headings), 0 * headings])
        is_stopped = grid.contains(ahead) | grid.hides(points, ahead)
        headings[is_stopped] = rng.uniform(-np.pi, np.pi, is_stopped.sum())
        path.append(points := np.where(is_stopped[:, None], points, ahead))
    return np.array(path)


def _node_on(path: Path, rate: int) -> list[str]:
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import Point, Pose, PoseArray
    from sensor_msgs.msg import PointCloud2

    from foa_ros.nodes.plumbing.assignments import pairs_of
    from foa_ros.nodes.plumbing.outgoing import cloud, header
    from scripts.lab import Lab

    walk = _walk(load_map(path, _QUIET), _NODE_SECONDS * rate, 1 / rate)
    with Lab() as lab, tempfile.NamedTemporaryFile('w', suffix='.json') as site:
        json.dump({'map': str(path.resolve())}, site)
        site.flush()
        lab.start('assigner_node', site=site.name)
        heard = lab.listen(DiagnosticArray, 'assignments', keep=10_000)
        cameras = lab.node.create_publisher(PoseArray, 'camera_poses', 1)
        targets = lab.node.create_publisher(PointCloud2, 'target_points', 1)

        def send(points: Floats) -> None:
            now = header('map', lab.node.get_clock().now().nanoseconds)
            poses = [Pose(position=Point(x=x, y=y)) for x, y, _ in points[:_NODE_CAMERAS].tolist()]
            cameras.publish(PoseArray(header=now, poses=poses))
            targets.publish(cloud(now, points[_NODE_CAMERAS:], list(range(_NODE_TARGETS))))

        lab.wait_for(lambda: heard and pairs_of(heard[-1]), lambda: send(walk[0]))
        heard.clear()
        began = perf_counter()
        for frame, points in enumerate(walk, start=1):
            send(points)
            lab.spin(began + frame / rate - perf_counter())
        stamps = {(message.header.stamp.sec, message.header.stamp.nanosec) for message in heard}
        tracked = np.mean([len(pairs_of(message)) for message in heard])
    return [f'{rate} Hz', f'{len(stamps) / _NODE_SECONDS:.1f} Hz', f'{tracked:.1f}']


def main() -> None:
    table(['4,000 sight lines', 'time', '10 × the obstacle', '10 × the lines', 'again'], _growth())
    folder = Path(os.environ.get('FOA_DATA', '.'))
    terrain, warehouse = folder / 'big_tujunga.tif', folder / 'warehouse.yaml'
    if not (terrain.is_file() and warehouse.is_file()):
        print(f'The rest was not run: set FOA_DATA to the folder of {terrain} and {warehouse}.')
        return
    try:
        header = [
            'targets at',
            'clear',
            'agree',
            'of the clear',
            'foa_ros',
            'GDAL',
            'times faster',
            'memory',
        ]
        table(header, _beside_gdal(terrain))
    except ImportError as error:
        print(f'Not run: {error}; set FOA_GDAL_PYTHON to a Python that has GDAL.')
    from scripts.loopback import own_domain, stay_on_loopback

    stay_on_loopback(own_domain())
    table(
        ['input', 'frames answered', 'targets tracked'], (_node_on(warehouse, r) for r in (10, 20))
    )
