"""Write one of the simulator's scenes as a scene file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from foa_ros.files.answers import writers
from foa_ros.files.streams import is_stream
from foa_ros.model import checks
from foa_ros.sim.layouts import LAYOUTS, make_scene

EXAMPLES = (
    'ring --output yard.yaml',
    'curved --targets 20 --cameras 50 --seed 3 --output border.csv',
)
_MAX_ITEMS = 50_000  # a larger file could not be read back


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument('scene', nargs='?', default='equidistant', help=', '.join(LAYOUTS))
    parser.add_argument('--targets', type=int, default=8, metavar='N', help='how many (8)')
    parser.add_argument('--cameras', type=int, metavar='M', help='how many (two for each target)')
    parser.add_argument('--seed', type=int, default=0)
    parser.add_argument(
        '-o', '--output', metavar='OUT', help='.yaml, .json or .csv; else YAML is printed'
    )


def run(arguments: Namespace) -> None:
    checks.number(arguments.targets, '--targets', high=_MAX_ITEMS // 2)
    checks.number(arguments.cameras or 0, '--cameras', high=_MAX_ITEMS)
    scene = make_scene(arguments.scene, arguments.targets, arguments.cameras, arguments.seed)
    output = arguments.output or '-'
    suffix = Path(output).suffix or '.yaml' * is_stream(output)
    writers.write_text(output, writers.layout_text(scene, suffix))
