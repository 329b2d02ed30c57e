"""Timing within one run, and Markdown tables."""

import statistics
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from time import perf_counter

OUT = Path('out/bench')
# Nothing was tuned on these seeds.
SEEDS = range(1000, 1005)


def median_seconds(*calls: Callable[[], object], rounds: int = 7) -> list[float]:
    """The calls take turns, so that a busy moment slows them alike."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds):
        for call, record in zip(calls, times, strict=True):
            began = perf_counter()
            call()
            record.append(perf_counter() - began)
    return [statistics.median(record) for record in times]


def verdict(is_met: bool) -> str:
    return 'met' if is_met else '**missed**'


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured."""
    print('\n| ' + ' | '.join(header) + ' |\n|' + ' --- |' * len(header), flush=True)
    for row in rows:
        print('| ' + ' | '.join(map(str, row)) + ' |', flush=True)
