"""Timing within one run, and Markdown tables."""

import os
import statistics
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from time import perf_counter

OUT = Path('out/bench')
# Tune with FOA_FIRST_SEED=0, so that the reported seeds stay unseen.
SEEDS = range(first := int(os.environ.get('FOA_FIRST_SEED', '1000')), first + 5)
SITES = ('irregular', 'ring', 'scattered')


def median_seconds(*calls: Callable[[], object], rounds: int = 7) -> list[float]:
    """The calls take turns, so that a busy moment slows them alike."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds):
        for call, record in zip(calls, times, strict=True):
            began = perf_counter()
            call()
            record.append(perf_counter() - began)
    return [statistics.median(record) for record in times]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured."""
    print('\n| ' + ' | '.join(header) + ' |\n|' + ' --- |' * len(header), flush=True)
    for row in rows:
        print('| ' + ' | '.join(map(str, row)) + ' |', flush=True)


def span(values: Sequence[float], form: str = '.1f') -> str:
    """The median, and the range in brackets."""
    return f'{statistics.median(values):{form}} ({min(values):{form}} to {max(values):{form}})'
