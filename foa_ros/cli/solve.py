"""Assign two cameras to each target of a scene."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from foa_ros.algorithms.solve import solve
from foa_ros.cli import arguments as shared
from foa_ros.cli.outputs import takes_standard_output
from foa_ros.files.answers import writers
from foa_ros.files.answers.geojson_answer import answer_features
from foa_ros.files.answers.summaries import result_table
from foa_ros.files.document import DOCUMENT_SUFFIXES
from foa_ros.files.streams import is_standard_output
from foa_ros.model.obstacles.terrain import terrain_among
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene
from foa_ros.plots import pictures

EXAMPLES = (
    'yard.yaml --plot yard.png',
    'yard.yaml --objective bottleneck_error --time-limit 0.5 --json',
    '--cameras masts.csv --targets fires.csv --max-range 50000 --min-baseline 100 --csv pairs.csv',
    '--cameras masts.kml --targets fires.xlsx --terrain dem.tif --camera-height 10 --plot why.png',
)


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_site_arguments(parser)
    shared.add_solver_arguments(parser)
    parser.add_argument('--seed', type=int, default=0, help='seeds the search')
    parser.add_argument('--json', action='store_true', help='print JSON in place of the table')
    parser.add_argument(
        '--csv', nargs='?', const='-', metavar='OUT', help='write CSV; without OUT, print it'
    )
    parser.add_argument(
        '--geojson', nargs='?', const='-', metavar='OUT', help='likewise, to open in a GIS'
    )
    parser.add_argument('--plot', metavar='OUT', help='draw a PNG, SVG or PDF')


def _check_outputs(arguments: Namespace) -> None:
    if arguments.plot:
        pictures.check_can_draw(arguments.plot)
    # `--csv yard.yaml` is an easy slip, and must not cost the site file.
    for flag, suffixes in (('csv', DOCUMENT_SUFFIXES), ('geojson', ('.yaml', '.yml', '.csv'))):
        if (path := getattr(arguments, flag)) and Path(path).suffix.lower() in suffixes:
            raise ValueError(f'--{flag} would write to {path}; put a scene before the flag')


def _tell_of_unknown_ground(scene: Scene, result: Result) -> None:
    if terrain := terrain_among(scene.obstacles):
        rows = np.flatnonzero(result.pairs[:, 0] >= 0)
        ends = np.concatenate(
            [scene.camera_points[result.pairs[rows]], scene.target_points[rows, None]], axis=1
        )
        is_off = np.isnan(terrain.elevation(ends.reshape(-1, 3))).reshape(-1, 3).any(axis=1)
        if names := [result.target_ids[row] for row in rows[is_off]]:
            shared.notify(
                f'the sight lines of {len(names)} targets, such as {names[0]!r}, leave the '
                'terrain, and may be hidden there'
            )


def run(arguments: Namespace) -> None:
    _check_outputs(arguments)
    site = shared.read_site(arguments)
    if arguments.geojson and site.origin is None:
        raise ValueError('GeoJSON is in degrees, so the site needs degrees or an `origin`')
    scene = site.scene()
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
    _tell_of_unknown_ground(scene, result)
    if arguments.plot:
        pictures.plot_result(scene, result, arguments.plot, site.origin)
    texts = []
    if arguments.csv:
        texts.append((arguments.csv, writers.result_csv(result)))
    if arguments.geojson and site.origin:
        features = answer_features(scene, result, site.origin)
        texts.append((arguments.geojson, writers.json_text(features)))
    if arguments.json:
        texts.append(('-', writers.json_text(writers.result_document(result))))
    elif not takes_standard_output(arguments):
        texts.append(('-', result_table(result) + '\n'))
    # Files first: the reader of standard output may leave early, which ends the command.
    for path, text in sorted(texts, key=lambda output: is_standard_output(output[0])):
        writers.write_text(path, text)
