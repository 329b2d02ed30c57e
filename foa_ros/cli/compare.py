"""Run every algorithm on one scene, side by side."""

from argparse import ArgumentParser, Namespace

import numpy as np

from foa_ros.algorithms.solve import ALGORITHMS, default_objective, solve
from foa_ros.cli import arguments as shared
from foa_ros.files.answers import writers
from foa_ros.files.answers.summaries import aligned, gap_text, quantity
from foa_ros.model.result import Result
from foa_ros.plots import pictures

EXAMPLES = (
    'yard.yaml --time-limit 0.2',
    'yard.yaml --objective sum_of_angles --time-limit 0.2 --plot all.png',
)
_SECONDS = 2.0  # without a limit, `milp` alone could take hours


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_site_arguments(parser)
    shared.add_solver_arguments(parser, with_algorithm=False)
    parser.set_defaults(time_limit=_SECONDS, objective=default_objective('auto'))
    parser.add_argument('--json', action='store_true', help='print JSON in place of the table')
    parser.add_argument('--plot', metavar='OUT', help='draw a PNG, SVG or PDF')


def _row(name: str, result: Result) -> list[str]:
    errors = result.errors[~np.isnan(result.errors)]
    spread = [f'{errors.mean():.4g} m', f'{errors.max():.4g} m'] if len(errors) else ['-', '-']
    value = quantity(result.value, result.objective)
    gap = gap_text(result).removeprefix('gap ')
    return [name, value, gap, str(len(errors)), *spread, f'{result.seconds:.3f}', result.algorithm]


def run(arguments: Namespace) -> None:
    if arguments.plot:
        pictures.check_can_draw(arguments.plot)
    site = shared.read_site(arguments)
    scene = site.scene()
    results, refusals = {}, {}
    for name in ALGORITHMS:
        try:
            results[name] = solve(
                scene,
                arguments.objective,
                name,
                time_limit=arguments.time_limit,
                groups=arguments.groups,
            )
        except ValueError as error:
            if name == 'auto':
                raise  # it takes any scene, so the fault is in the arguments
            refusals[name] = str(error)
    if arguments.json:
        documents = {name: writers.result_document(result) for name, result in results.items()}
        print(
            writers.json_text(documents | {k: {'refused': v} for k, v in refusals.items()}), end=''
        )
    else:
        header = [
            'algorithm',
            arguments.objective,
            'gap',
            'tracked',
            'mean error',
            'worst error',
            'seconds',
            'ran',
        ]
        print(aligned([header, *(_row(name, result) for name, result in results.items())]))
        for name, reason in refusals.items():
            print(f'{name} did not run: {reason}')
    if arguments.plot:
        pictures.plot_comparison(scene, results, arguments.plot, site.origin)
