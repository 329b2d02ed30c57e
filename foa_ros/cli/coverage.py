"""Map the best position error that any allowed pair can reach, to show blind spots."""

from argparse import ArgumentParser, Namespace

import numpy as np

from foa_ros.cli import areas
from foa_ros.cli import arguments as shared
from foa_ros.planning.area import Figures
from foa_ros.plots import pictures

EXAMPLES = (
    'yard.yaml --plot coverage.png',
    'yard.yaml --max-range 45 --area -60 -60 60 60 --cells 80',
    'yard.yaml --zone gate --height 1.5',
)


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_site_arguments(parser, with_targets=False)
    parser.add_argument(
        '--plot',
        '-o',
        '--output',
        default='coverage.png',
        metavar='OUT',
        help='PNG, SVG or PDF (coverage.png)',
    )
    areas.add_arguments(parser)


def run(arguments: Namespace) -> None:
    pictures.check_can_draw(arguments.plot)
    site = shared.read_site(arguments)
    scene = site.scene()
    if len(scene.cameras) == 0:
        raise ValueError('the site has no cameras that can be given a target')
    area = areas.read_area(arguments, site)
    errors = area.errors(site)
    pictures.plot_coverage(scene, area.xs, area.ys, errors, arguments.plot, site.origin)
    figures, finite = Figures.of(errors), errors[np.isfinite(errors)]
    line = f'{arguments.plot}: {figures.blind_share:.1%} of the area is blind'
    if len(finite):
        line += f'; elsewhere the median error is {areas.metres(float(np.median(finite)))}'
        line += f', and the mean error is {areas.metres(figures.mean_error)}'
    print(line, *areas.omissions(area), sep='\n')
