"""Map the best position error that any allowed pair can reach, to show blind spots."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

import numpy as np

from foa_ros.algorithms.coverage_map import best_errors
from foa_ros.cli import arguments as shared
from foa_ros.files.places.ground import Ground
from foa_ros.model import checks
from foa_ros.model.arrays import Floats
from foa_ros.model.obstacles.occupancy import OccupancyMap
from foa_ros.model.obstacles.terrain import terrain_among
from foa_ros.model.scene import Scene, Targets
from foa_ros.model.site import Site
from foa_ros.plots import pictures

EXAMPLES = (
    'yard.yaml --plot coverage.png',
    'yard.yaml --max-range 45 --area -60 -60 60 60 --cells 80',
)


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_site_arguments(parser, with_targets=False)
    add = parser.add_argument
    add(
        '--plot',
        '-o',
        '--output',
        default='coverage.png',
        metavar='OUT',
        help='PNG, SVG or PDF (coverage.png)',
    )
    add(
        '--area',
        type=float,
        nargs=4,
        metavar=('X1', 'Y1', 'X2', 'Y2'),
        help='by default, all around the site',
    )
    add('--cells', type=int, default=120, metavar='N', help='along the longer side (120)')
    add('--height', type=float, metavar='M', help='of the mapped points, above the ground (0)')


def _area_around(scene: Scene) -> Floats:
    """A map's own area; else that around the site, as far as any terrain goes."""
    points = np.vstack([scene.camera_points[:, :2], scene.target_points[:, :2], *scene.walls])
    for grid in (item for item in scene.obstacles if isinstance(item, OccupancyMap)):
        corners = grid.from_cells(
            np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * grid.occupied.shape[::-1]
        )
        return np.array([corners.min(axis=0), corners.max(axis=0)])
    # On a large site, a few outlying cameras would shrink all the rest to a speck.
    trim = 0.5 if len(points) > 500 else 0.0
    low, high = np.percentile(points, [trim, 100 - trim], axis=0)
    extent = float((high - low).max()) or 100.0
    reach = min(float(scene.cameras.max_range.max()), 0.5 * extent)
    margin = np.where(high - low < 0.25 * extent, reach, min(reach, 0.1 * extent))
    area = np.array([low - margin, high + margin])
    if terrain := terrain_among(scene.obstacles):
        within = np.clip(area, *terrain.bounds())
        return within if (within[0] < within[1]).all() else area
    return area


def run(arguments: Namespace) -> None:
    pictures.check_can_draw(arguments.plot)
    site = shared.read_site(arguments)
    scene = site.scene()
    if len(scene.cameras) == 0:
        raise ValueError('the site has no cameras that can be given a target')
    low, high = (
        _area_around(scene) if arguments.area is None else np.reshape(arguments.area, (2, 2))
    )
    if not (np.isfinite([low, high]).all() and (low < high).all()):
        raise ValueError('--area needs X1 < X2 and Y1 < Y2')
    step = (high - low).max() / checks.number(arguments.cells, '--cells', 2, 1000)
    xs, ys = (
        np.linspace(a, b, max(2, round((b - a) / step))) for a, b in zip(low, high, strict=True)
    )
    plan = np.stack(np.meshgrid(xs, ys), axis=2).reshape(-1, 2)
    errors = _errors(site, plan, _height(arguments)).reshape(len(ys), len(xs))
    if np.isnan(errors).all():
        raise ValueError('all of the area is inside obstacles or off the terrain; see --area')
    pictures.plot_coverage(scene, xs, ys, errors, arguments.plot, site.origin)
    finite, left_out = errors[np.isfinite(errors)], np.isnan(errors).mean()
    typical = f'; elsewhere the median error is {np.median(finite):.3g} m' if len(finite) else ''
    print(f'{arguments.plot}: {pictures.blind_share(errors):.1%} of the area is blind{typical}')
    if left_out:
        print(f'left out: {left_out:.1%} of the picture, inside obstacles or off the terrain')


def _height(arguments: Namespace) -> float:
    if None not in (arguments.height, arguments.target_height):
        raise ValueError('--height and --target-height are the same here; give one')
    return checks.number(arguments.height or arguments.target_height or 0, '--height', -1e6, 1e6)


def _errors(site: Site, plan: Floats, height: float) -> Floats:
    """At that height above the ground; NaN where no target can be, or the ground is unknown."""
    terrain = terrain_among(site.obstacles)
    ground = terrain.surface(plan) if terrain else Ground(site.origin).surface(plan)
    points, counts = np.column_stack([plan, ground + height]), ~np.isnan(ground)
    for obstacle in site.obstacles:
        counts[counts.copy()] = ~obstacle.contains(points[counts])
    errors = np.full(len(plan), np.nan)
    errors[counts] = best_errors(replace(site, targets=Targets(points[counts])).scene())
    return errors
