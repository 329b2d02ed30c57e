"""What `foa place` prints."""

import math
import shlex
from argparse import Namespace
from typing import Any

from foa_ros.cli.areas import metres, omissions
from foa_ros.files.answers.summaries import aligned
from foa_ros.planning.area import Area, Figures
from foa_ros.planning.placement import NARROW, Placement, Step

_NOTABLE = 0.1  # of the ground that is seen


def _cells(figures: Figures | None) -> list[str]:
    if figures is None:
        return ['-', '-']
    error = metres(figures.mean_error) if math.isfinite(figures.mean_error) else '-'
    return [f'{figures.blind_share:.1%}', error]


def _change(before: Step, step: Step) -> str:
    new = ', '.join(name for name in step.places if name not in before.places)
    gone = ', '.join(name for name in before.places if name not in step.places)
    return f'{new} in place of {gone}' if gone else new or '-'


def _sentence(figures: Figures) -> str:
    blind, error = _cells(figures)
    rest = '' if error == '-' else f'; elsewhere the mean error is {error}'
    return f'{blind} of the area is blind{rest}'


def _box(area: Area, arguments: Namespace) -> list[float] | None:
    corners = area.xs[0], area.ys[0], area.xs[-1], area.ys[-1]
    return None if arguments.zone is not None else [float(value) for value in corners]


def _check(area: Area, arguments: Namespace) -> list[str]:
    """The command that judges the written site on the same points."""
    where = ['--zone', arguments.zone]
    if box := _box(area, arguments):
        where = ['--area', *(f'{value:.6f}'.rstrip('0').rstrip('.') for value in box)]
        where += ['--area-unit', 'metres']
    height = arguments.height or arguments.target_height
    where += ['--height', f'{height:g}'] if height else []
    return ['foa', 'coverage', arguments.output, *where, '--cells', str(arguments.cells)]


def text(found: Placement, area: Area, arguments: Namespace) -> str:
    count, may_fail = len(found.chosen), arguments.one_may_fail
    losses = ['worst loss', 'then blind', 'mean error'] * may_fail
    rows = [['new', 'place', 'blind', 'mean error', *losses, '']]
    for number, step in enumerate(found.steps):
        loss = [step.weakest or '-', *_cells(step.after_loss)] * may_fail
        change = _change(found.steps[max(number - 1, 0)], step)
        mark = '<- written' * (number == count)
        rows.append([str(number), change, *_cells(step.figures), *loss, mark])
    written = found.steps[count]
    lines = [
        aligned(rows),
        '',
        f'Row {count} is the best ' + ('of all layouts.' if found.is_optimal else 'layout found.'),
        'The other rows build it up and add to it; a run with their --count may do better.',
        f'{arguments.output}: {_sentence(written.figures)}',
    ]
    if written.after_loss:
        lines.append(f'without {written.weakest}, the worst loss: {_sentence(written.after_loss)}')
    lines.append(f'to check it: {shlex.join(_check(area, arguments))}')
    return '\n'.join([*lines, *omissions(area), *[f'map: {arguments.plot}'] * bool(arguments.plot)])


def warnings(found: Placement) -> list[str]:
    written = found.steps[len(found.chosen)]
    if written.figures.blind_share == 1:
        return ['all of the area stays blind, since a point needs two cameras; see --count']
    if written.after_loss and written.after_loss.blind_share == 1:
        return [f'without {written.weakest} all of the area is blind; see --count']
    if written.narrow_share > _NOTABLE * (1 - written.figures.blind_share):
        return [
            f'{written.narrow_share:.0%} of the area is seen only by rays within '
            f'{math.degrees(NARROW):g}° of one line, which locate poorly; with --min-angle-deg 5, '
            'such ground counts as blind, and the cameras move apart'
        ]
    return []


def _figures(figures: Figures) -> dict[str, Any]:
    error = figures.mean_error if math.isfinite(figures.mean_error) else None
    return {'blind_share': figures.blind_share, 'mean_error_m': error}


def _step(step: Step) -> dict[str, Any]:
    loss = step.after_loss and {'camera': step.weakest, **_figures(step.after_loss)}
    return {**_figures(step.figures), 'worst_loss': loss}


def document(found: Placement, area: Area, arguments: Namespace) -> dict[str, Any]:
    return {
        'chosen': [mount.id for mount in found.chosen],
        **_step(found.steps[len(found.chosen)]),
        'optimal': found.is_optimal,
        'area': _box(area, arguments),
        'zone': arguments.zone,
        'points': len(area.points),
        'output': arguments.output,
        'plot': arguments.plot,
        'steps': [
            {'count': len(step.places), 'places': list(step.places), **_step(step)}
            for step in found.steps
        ],
    }
