"""The flags that several commands share, and the site that they describe."""

import math
import sys
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from foa_ros.algorithms.solve import ALGORITHMS
from foa_ros.cli.outputs import refuse_overwrite
from foa_ros.files.options import ReadOptions
from foa_ros.files.places.surroundings import Surroundings
from foa_ros.files.sites.planned_site import Limits
from foa_ros.files.sites.scene_file import load_site
from foa_ros.files.tables.columns import ROLES, TIME_UNITS
from foa_ros.files.tables.times import DATE_ORDERS
from foa_ros.model import checks
from foa_ros.model.objectives import OBJECTIVES
from foa_ros.model.site import Mount, Site


def notify(message: str) -> None:
    print(f'foa: {message}', file=sys.stderr)


class Once(Action):
    """By default a second table would silently take the place of the first."""

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: Any, flag: str | None = None
    ) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f'{flag} takes one table or file; put the content of both in one')
        setattr(namespace, self.dest, values)


def add_site_arguments(parser: ArgumentParser, with_targets: bool = True) -> None:
    add = parser.add_argument
    add(
        'scene',
        nargs='?',
        metavar='SCENE' if with_targets else 'SITE',
        help='a YAML or JSON file, or a table',
    )
    add('--cameras', action=Once, metavar='TABLE', help='CSV, text, .xlsx, GeoJSON, KML or GPX')
    if with_targets:
        add('--targets', action=Once, metavar='TABLE', help='likewise')
    add = parser.add_argument_group('what hides targets').add_argument
    add(
        '--terrain',
        action='append',
        metavar='F',
        help='GeoTIFF or SRTM, or a folder of tiles; may be repeated',
    )
    add('--map', action=Once, metavar='F', help="a Nav2 map's YAML")
    add('--unknown-hides', action='store_const', const=True, help="the map's unknown cells too")
    add('--buildings', action=Once, metavar='F', help='GeoJSON footprints with heights')
    add('--camera-height', type=float, metavar='M', help='above the ground')
    add('--target-height', type=float, metavar='M', help='above the ground')
    add = parser.add_argument_group('limits').add_argument
    add('--max-range', type=float, metavar='M', help='no camera sees further')
    add(
        '--min-baseline',
        type=float,
        metavar='M',
        help="the least distance between a pair's cameras",
    )
    add('--min-angle-deg', type=float, metavar='D', help='how far angles stay from 0 and 180')
    add('--bearing-noise-deg', type=float, metavar='D', help='for cameras that state none (0.0573)')
    add = parser.add_argument_group('reading tables').add_argument
    add(
        '--column',
        action='append',
        default=[],
        metavar='ROLE=HEADING',
        help='name a column, or give its number from 1; may be repeated',
    )
    add(
        '--skip-bad-rows',
        action='store_true',
        help='leave out impossible rows, and all but the first of an id',
    )
    add('--encoding', help='of files that carry no mark, such as cp1250')
    add('--decimal', choices=['.', ','], metavar='MARK', help='. or , where numbers do not show it')
    add(
        '--time-unit',
        metavar='UNIT',
        help='of times: s, ms, us, ns, min, h, d, or seconds such as 0.04',
    )
    add('--date-order', choices=DATE_ORDERS, help='of dates such as 03/04/2025')
    add('--sheet', metavar='NAME', help='of a workbook')


def add_solver_arguments(parser: ArgumentParser, with_algorithm: bool = True) -> None:
    add = parser.add_argument_group('solving').add_argument
    add('--objective', metavar='O', help=', '.join(OBJECTIVES))
    if with_algorithm:
        add('--algorithm', default='auto', metavar='A', help=', '.join(ALGORITHMS))
    add('--time-limit', type=float, metavar='S', help='seconds for one solve')
    add('--groups', type=int, metavar='K', help='the k of ptas')


def add_remap_argument(add: Callable[..., object]) -> None:
    words = "take an input from a bag's topic"
    add('--remap', action='append', default=[], metavar='INPUT=TOPIC', help=words)


def key_values(pairs: list[str], flag: str) -> dict[str, str]:
    for pair in pairs:
        if '=' not in pair:
            raise ValueError(f'{flag} takes NAME=VALUE, not {pair!r}')
    return dict(pair.split('=', 1) for pair in pairs)


def _time_unit(text: str | None) -> float | None:
    if text is None:
        return None
    try:
        seconds = TIME_UNITS.get(text.lower()) or float(text)
    except ValueError:
        raise ValueError(
            f'--time-unit takes s, ms, us, ns, min, h, d or seconds, not {text!r}'
        ) from None
    return checks.number(seconds, '--time-unit', 1e-12, 1e9)


def _height(value: float | None, flag: str) -> float | None:
    return None if value is None else checks.number(value, flag, high=1e6)


def read_options(arguments: Namespace) -> ReadOptions:
    columns = key_values(arguments.column, '--column')
    for role, name in columns.items():
        checks.choice(role, 'column role', ROLES)
        if not name or (name.isdecimal() and int(name) == 0):
            raise ValueError(f'--column {role}= takes a heading, or a number from 1')
    return ReadOptions(
        notify,
        columns,
        arguments.encoding,
        arguments.decimal,
        arguments.skip_bad_rows,
        _time_unit(arguments.time_unit),
        arguments.date_order,
        arguments.sheet,
        partial(refuse_overwrite, arguments),
    )


def _fixed(mounts: tuple[Mount, ...], may_skip: bool) -> tuple[Mount, ...]:
    if moving := ', '.join(repr(mount.id) for mount in mounts if mount.position is None):
        if not may_skip:
            raise ValueError(
                f'these cameras have no position: {moving}; give them one, or leave them out '
                'with --skip-bad-rows'
            )
        notify(f'skipped the cameras that have no position: {moving}')
    return tuple(mount for mount in mounts if mount.position is not None)


def surroundings_of(arguments: Namespace) -> Surroundings:
    return Surroundings(
        arguments.terrain,
        arguments.map,
        arguments.buildings,
        arguments.unknown_hides,
        _height(arguments.camera_height, '--camera-height'),
        _height(arguments.target_height, '--target-height'),
    )


def given_settings(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """The flags that were given, as a node's parameters."""
    given = {name: getattr(arguments, name) for name in names}
    for name in ('min_angle', 'bearing_noise'):
        if (degrees := getattr(arguments, f'{name}_deg')) is not None:
            given[name] = math.radians(degrees)
    return {name: value for name, value in given.items() if value is not None}


def read_site(arguments: Namespace, may_move: bool = False, may_be_empty: bool = False) -> Site:
    """The files, with the limits of the command line laid over them."""
    if arguments.scene is None and arguments.cameras is None and not may_be_empty:
        raise ValueError('give a scene file, or a table with --cameras')
    targets = getattr(arguments, 'targets', None)
    site = load_site(
        arguments.scene,
        read_options(arguments),
        cameras=arguments.cameras,
        targets=targets,
        surroundings=surroundings_of(arguments),
    )
    mounts = site.mounts if may_move else _fixed(site.mounts, arguments.skip_bad_rows)
    return within(limits_of(arguments), replace(site, mounts=mounts))


def limits_of(arguments: Namespace) -> Limits:
    def checked(name: str, *bounds: float) -> float | None:
        value = getattr(arguments, name)
        return (
            value if value is None else checks.number(value, f'--{name}'.replace('_', '-'), *bounds)
        )

    return Limits(
        checked('max_range', 1e-9),
        checked('bearing_noise_deg', 1e-9, 180),
        checked('min_baseline'),
        checked('min_angle_deg', 0, 90),
    )


def within(limits: Limits, site: Site) -> Site:
    mounts = site.mounts
    if (cap := limits.max_range) is not None:
        mounts = tuple(
            replace(m, min_range=min(m.min_range, cap), max_range=min(m.max_range, cap))
            for m in mounts
        )
    if limits.bearing_noise_deg is not None:
        noise = math.radians(limits.bearing_noise_deg)
        mounts = tuple(replace(m, bearing_noise=m.bearing_noise or noise) for m in mounts)
    if limits.min_baseline is not None:
        site = replace(site, min_baseline=limits.min_baseline)
    if limits.min_angle_deg is not None:
        site = replace(site, min_angle=math.radians(limits.min_angle_deg))
    return replace(site, mounts=mounts)
