"""Results in words and aligned tables, for people. Angles are in degrees here."""

import math
from collections.abc import Sequence

from foa_ros.model.objectives import OBJECTIVES
from foa_ros.model.result import Result

_MAX_WIDTH = 200  # a longer cell widens its own row only


def quantity(value: float, objective: str) -> str:
    unit = OBJECTIVES[objective].measure.unit
    return f'{math.degrees(value):.5g}°' if unit == 'rad' else f'{value:.5g} {unit}'.strip()


def gap_text(result: Result) -> str:
    return 'optimal' if result.optimal else f'gap {result.gap:.2%}'


def headline(result: Result, brief: bool = False) -> str:
    count, value = len(result.target_ids), quantity(result.value, result.objective)
    figures = f'{value}, {gap_text(result)}, {count - len(result.reasons)} of {count} tracked'
    return figures if brief else f'{result.objective} by {result.algorithm}: {figures}'


def aligned(rows: Sequence[Sequence[str]]) -> str:
    rows = [[''.join(c if c.isprintable() else ' ' for c in cell) for cell in row] for row in rows]
    columns = zip(*rows, strict=True)
    widths = [max(len(cell) * (len(cell) <= _MAX_WIDTH) for cell in column) for column in columns]
    lines = (
        '  '.join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        for row in rows
    )
    return '\n'.join(line.rstrip() for line in lines)


def result_table(result: Result) -> str:
    rows, pairs = [['target', 'camera a', 'camera b', 'angle', 'error', '']], result.assignments
    for target, angle, error in zip(result.target_ids, result.angles, result.errors, strict=True):
        if target in pairs:
            rows.append(
                [target, *pairs[target], f'{math.degrees(angle):.1f}°', f'{error:.4g} m', '']
            )
        else:
            rows.append([target, '-', '-', '-', '-', result.reasons[target]])
    bound = f'proven bound {quantity(result.bound, result.objective)}'
    return f'{aligned(rows)}\n\n{headline(result)}\n{bound}'
