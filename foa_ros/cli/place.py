"""Choose where new cameras go: for the least blind area, and then the least mean error."""

import os
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from foa_ros.cli import areas, placement_report
from foa_ros.cli import arguments as shared
from foa_ros.cli.outputs import check
from foa_ros.cli.progress import Progress
from foa_ros.files.answers import writers
from foa_ros.files.disk import expanded
from foa_ros.files.document import DOCUMENT_SUFFIXES
from foa_ros.files.sites.planned_site import planned_text
from foa_ros.files.sites.scene_file import load_with_candidates
from foa_ros.model import checks
from foa_ros.model.names import first_few
from foa_ros.planning.placement import place
from foa_ros.plots import pictures

EXAMPLES = (
    'yard.yaml --candidates masts.csv --count 4 --output planned.yaml',
    'yard.yaml --candidates masts.csv --count 6 --zone yard --one-may-fail --output planned.yaml',
    '--candidates summits.kml --count 12 --terrain dem.tif --camera-height 10 --output hills.yaml',
)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        '--candidates',
        action=shared.Once,
        required=True,
        metavar='TABLE',
        help='the possible places, in any format of --cameras',
    )
    add('--count', type=int, required=True, metavar='N', help='how many of them to choose')
    add('--output', '-o', required=True, metavar='NEW_SITE', help='YAML or JSON')
    add('--one-may-fail', action='store_true', help='judge a layout after its worst single loss')
    either = parser.add_mutually_exclusive_group().add_argument
    either('--plot', metavar='OUT', help='PNG, SVG or PDF (NEW_SITE, as .png)')
    either('--no-plot', action='store_true', help='draw no map')
    add('--json', action='store_true', help='print JSON in place of the table')
    add('--effort', type=float, default=1.0, metavar='E', help='a factor on the search (1)')
    add('--seed', type=int, default=0, help='seeds the search')
    shared.add_site_arguments(parser, with_targets=False)
    areas.add_arguments(parser)


def _settle_plot(arguments: Namespace) -> None:
    """A map that was asked for must be drawn. The usual one must not cost the site."""
    if arguments.plot:
        pictures.check_can_draw(arguments.plot)
    elif not arguments.no_plot:
        usual = str(expanded(arguments.output).with_suffix('.png'))
        try:
            pictures.check_can_draw(usual)
            if os.path.lexists(usual) and not pictures.is_own(Path(usual)):
                raise ValueError(f'{usual} is not ours to replace, so name one with --plot')
        except ValueError as error:
            shared.notify(f'no map is drawn; {error}')
        else:
            arguments.plot = usual
            check(arguments)


def run(arguments: Namespace) -> None:
    checks.choice(Path(arguments.output).suffix.lower(), 'site format', DOCUMENT_SUFFIXES)
    if arguments.count < 1:
        raise ValueError(f'--count must be at least 1, not {arguments.count}')
    effort = checks.number(arguments.effort, '--effort', 1e-3, 1e3)
    seed = int(checks.number(arguments.seed, '--seed'))
    _settle_plot(arguments)
    options, around = shared.read_options(arguments), shared.surroundings_of(arguments)
    limits = shared.limits_of(arguments)
    read = load_with_candidates(
        arguments.scene, options, arguments.cameras, None, arguments.candidates, around
    )
    everything = shared.within(limits, read.site)
    old = tuple(mount for mount in everything.mounts if mount.id not in read.candidates)
    candidates = everything.mounts[len(old) :]
    if arguments.count > len(candidates):
        raise ValueError(
            f'--count is {arguments.count}, and {arguments.candidates} has only '
            f'{len(candidates)} candidates'
        )
    if idle := [repr(m.id) for m in old if m.position is None or not m.assignable]:
        shared.notify(
            'cameras that move or are given no target stay in the site, and do not count: '
            f'{first_few(idle)} ({len(idle)} in all)'
        )
    site = replace(everything, mounts=tuple(m for m in old if m.position is not None))
    offered = replace(site, mounts=site.mounts + candidates)
    area, progress = areas.read_area(arguments, offered), Progress()
    try:
        found = place(
            site,
            candidates,
            arguments.count,
            area.points,
            one_may_fail=arguments.one_may_fail,
            effort=effort,
            seed=seed,
            tell=progress.show,
        )
    finally:
        progress.clear()
    whole = replace(site, mounts=old + found.chosen)
    text = planned_text(
        arguments.scene, whole, read.records, arguments.output, options, around, limits
    )
    writers.write_text(arguments.output, text)
    if arguments.plot:
        planned = replace(site, mounts=site.mounts + found.chosen)
        spare = [mount.position for mount in candidates if mount not in found.chosen]
        marks = pictures.Places(len(found.chosen), spare)
        errors = area.errors(planned)
        pictures.plot_coverage(
            planned.scene(), area.xs, area.ys, errors, arguments.plot, site.origin, marks
        )
    for warning in placement_report.warnings(found):
        shared.notify(warning)
    if arguments.json:
        print(writers.json_text(placement_report.document(found, area, arguments)), end='')
    else:
        print(placement_report.text(found, area, arguments))
