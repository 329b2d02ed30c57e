"""Map the best position error that any allowed pair can reach, to show blind spots."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

import numpy as np

from foa_ros.algorithms.coverage import best_errors
from foa_ros.cli import arguments as shared
from foa_ros.files.geodesy import drop_of_ground
from foa_ros.model import checks
from foa_ros.model.arrays import Floats
from foa_ros.model.scene import Scene, Targets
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
    add('--height', type=float, default=0.0, metavar='M', help='of the mapped points (0)')


def _area_around(scene: Scene) -> Floats:
    points = np.vstack([scene.camera_points[:, :2], scene.target_points[:, :2], *scene.walls])
    # On a large site, a few outlying cameras would shrink all the rest to a speck.
    trim = 0.5 if len(points) > 500 else 0.0
    low, high = np.percentile(points, [trim, 100 - trim], axis=0)
    extent = float((high - low).max()) or 100.0
    reach = min(float(scene.cameras.max_range.max()), 0.5 * extent)
    margin = np.where(high - low < 0.25 * extent, reach, min(reach, 0.1 * extent))
    return np.array([low - margin, high + margin])


def run(arguments: Namespace) -> None:
    pictures.check_can_draw(arguments.plot)
    site = shared.read_site(arguments)
    scene = site.scene()
    if len(scene.cameras) == 0:
        raise ValueError('the site has no cameras')
    low, high = (
        _area_around(scene) if arguments.area is None else np.reshape(arguments.area, (2, 2))
    )
    if not (np.isfinite([low, high]).all() and (low < high).all()):
        raise ValueError('--area needs X1 < X2 and Y1 < Y2')
    step = (high - low).max() / checks.number(arguments.cells, '--cells', 2, 1000)
    xs, ys = (
        np.linspace(a, b, max(2, round((b - a) / step))) for a, b in zip(low, high, strict=True)
    )
    x, y = (axis.ravel() for axis in np.meshgrid(xs, ys))
    # The ground of a site in degrees falls away from the plane at its origin.
    z = np.full(len(x), arguments.height) - (0.0 if site.origin is None else drop_of_ground(x, y))
    errors = best_errors(replace(site, targets=Targets(np.column_stack([x, y, z]))).scene())
    pictures.plot_coverage(scene, xs, ys, errors.reshape(len(ys), len(xs)), arguments.plot)
    finite = errors[np.isfinite(errors)]
    typical = f'; elsewhere the median error is {np.median(finite):.3g} m' if len(finite) else ''
    print(f'{arguments.plot}: {np.isinf(errors).mean():.1%} of the area is blind{typical}')
