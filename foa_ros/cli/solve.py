"""Assign two cameras to each target of a scene."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from foa_ros.algorithms.solve import solve
from foa_ros.cli import arguments as shared
from foa_ros.files import writers
from foa_ros.files.document import DOCUMENT_SUFFIXES
from foa_ros.files.summaries import result_table
from foa_ros.plots import pictures

EXAMPLES = (
    'yard.yaml --plot yard.png',
    'yard.yaml --objective bottleneck_error --time-limit 0.5 --json',
    '--cameras masts.csv --targets fires.csv --max-range 50000 --min-baseline 100 --csv pairs.csv',
)


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_site_arguments(parser)
    shared.add_solver_arguments(parser)
    parser.add_argument('--seed', type=int, default=0, help='seeds the search')
    parser.add_argument('--json', action='store_true', help='print JSON in place of the table')
    parser.add_argument(
        '--csv', nargs='?', const='-', metavar='OUT', help='write CSV; without OUT, print it'
    )
    parser.add_argument('--plot', metavar='OUT', help='draw a PNG, SVG or PDF')


def _check_csv_file(arguments: Namespace) -> None:
    """`--csv yard.yaml` is an easy slip, and must not cost the site file."""
    path = Path(arguments.csv).expanduser().resolve()
    inputs = filter(None, (arguments.scene, arguments.cameras, arguments.targets))
    if any(Path(given).expanduser().resolve() == path for given in inputs):
        raise ValueError(f'--csv would overwrite the input {arguments.csv}')
    if path.suffix.lower() in DOCUMENT_SUFFIXES:
        raise ValueError(f'--csv would write to {arguments.csv}; put a scene before the flag')


def run(arguments: Namespace) -> None:
    if arguments.plot:
        pictures.check_can_draw(arguments.plot)
    if arguments.json and arguments.csv == '-':
        raise ValueError('only one of --json and --csv can be printed; give --csv a file')
    if arguments.csv not in (None, '-'):
        _check_csv_file(arguments)
    scene = shared.read_site(arguments).scene()
    if len(scene.targets) == 0:
        shared.notify('the scene has no targets')
    result = solve(
        scene,
        arguments.objective,
        arguments.algorithm,
        time_limit=arguments.time_limit,
        seed=arguments.seed,
        groups=arguments.groups,
    )
    if arguments.json:
        print(writers.json_text(writers.result_document(result)), end='')
    elif arguments.csv == '-':
        print(writers.result_csv(result), end='')
    else:
        print(result_table(result))
    if arguments.csv not in (None, '-'):
        writers.write_text(arguments.csv, writers.result_csv(result))
    if arguments.plot:
        pictures.plot_result(scene, result, arguments.plot)
