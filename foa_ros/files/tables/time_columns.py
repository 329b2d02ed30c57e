"""Of several columns of times, the one that tells the rows apart."""

import re
from collections.abc import Sequence

import numpy as np

from foa_ros.files.tables.columns import parts_of, unit_of
from foa_ros.files.tables.rows import codes
from foa_ros.files.tables.sheet import Column
from foa_ros.model.arrays import Ints

_FRACTION = re.compile(r'(^[+-]?\d*|:\d\d)[.,]\d*[1-9]')
_JITTER = 1.2  # how much more often than it must a coarse time may change along a finer one


def finest_first(
    ranks: dict[int, int], owners: Sequence[int], headings: Sequence[str], column: Column
) -> dict[int, int]:
    """A column in whole seconds gives way to one that divides those seconds among the rows.

    `owners` are the places of the columns that say whom a row is of. Rows of different owners
    need no telling apart, and a column that runs its own way, as a duration does, is no clock.
    """
    # Of two that are named equally well, one in parts of a second is the finer.
    ranks = {p: 2 * rank + ((unit_of('time', headings[p]) or 1) >= 1) for p, rank in ranks.items()}
    surest = min(ranks, key=ranks.__getitem__)
    coarse = [place for place in ranks if ranks[place] == ranks[surest]]
    coarse = [place for place in coarse if not any(map(_FRACTION.search, column(place)))]
    if not coarse:
        return ranks

    def moments(place: int) -> list[str]:
        parts = map(column, parts_of('time', place, headings))
        return list(map(' '.join, zip(*parts, strict=True)))

    def told_apart(times: Ints) -> int:
        return int(codes(zip(times.tolist(), *map(column, owners), strict=True)).max(initial=0))

    times = {place: _in_order(moments(place)) for place in ranks if all(column(place))}
    for place in (place for place in coarse if place in times):
        finer = [other for other in times if _divides(times[other], times[place])]
        best = max(
            [place, *sorted(finer, key=ranks.__getitem__)], key=lambda p: told_apart(times[p])
        )
        if best != place:
            return ranks | {best: -3}
    return ranks


def _in_order(cells: list[str]) -> Ints:
    """Each cell's rank. Dates need no parsing, since as text those of one second are neighbours."""
    distinct = sorted(set(cells), key=lambda cell: (len(re.split('[.,]', cell)[0]), cell))
    places = {cell: place for place, cell in enumerate(distinct)}
    return np.array([places[cell] for cell in cells])


def _divides(fine: Ints, coarse: Ints) -> bool:
    changes = np.count_nonzero(np.diff(coarse[np.lexsort((coarse, fine))]))
    return bool(changes <= _JITTER * coarse.max())
