"""The flags that say which ground is judged, for `foa coverage` and `foa place` alike."""

from argparse import ArgumentParser, Namespace

from foa_ros.cli.arguments import notify
from foa_ros.model import checks
from foa_ros.model.site import Site
from foa_ros.planning.area import Area, box_area, zone_area
from foa_ros.planning.bounds import UNITS, box_around, typed_box


def add_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group('the area')
    either, add = group.add_mutually_exclusive_group().add_argument, group.add_argument
    either(
        '--area',
        type=float,
        nargs=4,
        metavar=('X1', 'Y1', 'X2', 'Y2'),
        help='two corners, in metres or degrees; by default, all around the site',
    )
    either('--zone', metavar='ID', help='a zone of the site')
    add('--area-unit', choices=UNITS, help='of --area, where its numbers do not show it')
    add('--cells', type=int, default=120, metavar='N', help='along the longer side (120)')
    add('--height', type=float, metavar='M', help='of the mapped points, above the ground (0)')


def read_area(arguments: Namespace, site: Site) -> Area:
    """All of the site's assignable cameras need a position."""
    cells = int(checks.number(arguments.cells, '--cells', 2, 1000))
    if None not in (arguments.height, arguments.target_height):
        raise ValueError('--height and --target-height are the same here; give one')
    height = checks.number(arguments.height or arguments.target_height or 0, '--height', -1e6, 1e6)
    if arguments.zone is not None:
        return zone_area(site, arguments.zone, cells, height)
    if arguments.area is None:
        return box_area(site, box_around(site.scene()), cells, height)
    box = typed_box(arguments.area, arguments.area_unit, site.scene(), site.origin, notify)
    return box_area(site, box, cells, height)


def metres(error: float) -> str:
    """To three digits, without an exponent from 1,000 on."""
    return f'{float(f"{error:.3g}"):g} m'


def omissions(area: Area) -> list[str]:
    shares = (
        (area.left_out, 'inside obstacles or off the terrain'),
        (area.ignored, 'in ignored zones'),
    )
    return [f'left out: {share:.1%} of the picture, {why}' for share, why in shares if share]
