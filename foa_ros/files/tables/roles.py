"""Settle which column plays each role where several could, and say so."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

import numpy as np

from foa_ros.files.options import ReadOptions
from foa_ros.files.tables.columns import find_columns, parts_of, same_heading, words_of
from foa_ros.files.tables.rows import codes
from foa_ros.files.tables.sheet import Column, Sheet, Wanted
from foa_ros.files.tables.time_columns import finest_first

_OWNERS = ('id', 'camera', 'target')  # whom a row is of


def choose_columns(
    path: str | Path,
    sheet: Sheet,
    wanted: Wanted,
    filled: Collection[int],
    column: Column,
    options: ReadOptions,
) -> dict[str, list[int]]:
    """The places of each role's column, or of the columns that make it up. Empty ones have none."""
    headings, named = sheet.headings, sheet.named
    in_use = [heading if place in filled else '' for place, heading in enumerate(headings)]
    found = find_columns(in_use, wanted.roles, wanted.subject, named)
    kept = wanted.narrowed(found)
    found = {role: ranks for role, ranks in found.items() if role in kept}
    found = _one_kind_of_position(found, named, headings)
    if 'id' in found and 'time' in found:
        found['id'] = _without_row_numbers(found['id'], column)
    if len(found.get('time', ())) > 1:
        owners = [min(found[r], key=found[r].__getitem__) for r in _OWNERS if r in found]
        found['time'] = finest_first(found['time'], owners, in_use, column)
    chosen = {}
    for role, ranks in found.items():
        best = [place for place, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            rivals = ' and '.join(repr(headings[place]) for place in best)
            raise ValueError(f'{path}: {rivals} could each be {role}; give --column {role}=HEADING')
        chosen[role] = parts_of(role, best[0], in_use)
    used = {place for places in chosen.values() for place in places}
    if unused := [heading for place, heading in enumerate(in_use) if heading and place not in used]:
        options.notify(f'{path}: columns not used: {", ".join(unused)}')
    for role in (role for role in ('id', 'time', 'z') if role in chosen):
        if rivals := ', '.join(repr(headings[p]) for p in found[role] if p not in used):
            options.notify(
                f'{path}: {role} is {headings[chosen[role][-1]]!r}, not {rivals}; '
                f'choose with --column {role}=HEADING'
            )
    if filled:
        _tell_of_unmet_choices(path, sheet, wanted, chosen, options)
    return chosen


def _one_kind_of_position(
    found: dict[str, dict[int, int]], named: Mapping[str, str], headings: list[str]
) -> dict[str, dict[int, int]]:
    """Where a table has both, `z` goes with x and y, and a height or altitude with degrees."""
    in_metres, in_degrees = {'x', 'y'} <= found.keys(), {'latitude', 'longitude'} <= found.keys()
    if not (in_metres or in_degrees):
        return found
    takes_degrees = in_degrees and not (in_metres and {'x', 'y'} & set(named))
    dropped = ('x', 'y') if takes_degrees else ('latitude', 'longitude')
    kept = {role: ranks for role, ranks in found.items() if role not in dropped}
    heights = found.get('z', {})
    own = {
        p: rank for p, rank in heights.items() if ('z' in words_of(headings[p])) != takes_degrees
    }
    if own and in_metres and find_columns(headings, ['latitude'], '', named):
        kept['z'] = own
    return kept


def _without_row_numbers(ranks: dict[int, int], column: Column) -> dict[int, int]:
    """A track's id comes back, so a column that never repeats ranks last."""
    if len(ranks) == 1:
        return ranks

    def repeats(place: int) -> bool:
        return bool(np.bincount(codes(filter(None, column(place)))).max(initial=0) > 1)

    # A frame's few targets may well be unique beside a repeated `label`; so only `id` gives way.
    recurring = {place for place in ranks if repeats(place)}
    return {
        place: rank + 1000 * (bool(recurring) and place not in recurring and _counts(column(place)))
        for place, rank in ranks.items()
    }


def _counts(cells: Iterable[str]) -> bool:
    """Whether they are whole numbers, as those of rows and events are."""
    return all(cell.isdecimal() for cell in cells)


def _tell_of_unmet_choices(
    path: str | Path,
    sheet: Sheet,
    wanted: Wanted,
    chosen: dict[str, list[int]],
    options: ReadOptions,
) -> None:
    if wanted.numbered.keys() - sheet.named.keys():
        options.notify(f'{path} has a header, so the numbers of --column do not apply to it')
    for role, name in sheet.named.items():
        is_there = any(same_heading(name, heading) for heading in sheet.headings) or (
            name.isdecimal() and 0 < int(name) <= len(sheet.headings)
        )
        if role in wanted.roles and not is_there:
            instead = f'; {role} is {sheet.headings[chosen[role][0]]!r}' if role in chosen else ''
            options.notify(f'{path} has no column {name!r}{instead}')
