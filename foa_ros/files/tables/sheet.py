"""Rows of text cells under headings, whatever the format that they came in."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from foa_ros.files.tables.columns import Required, find_columns, satisfies

MAX_ROWS = 1_000_000
MAX_COLUMNS = 2_000
MAX_TITLE_ROWS = 50
_NUMERIC = re.compile(r'[-+.NSEW\u2212]?\s?\d')

Row = tuple[int, list[str]]  # its number in the file, and its cells
Column = Callable[[int], Iterable[str]]  # the cells at a place
Narrowing = Callable[[Collection[str]], Collection[str]]  # of the roles found, those to read


@dataclass(frozen=True)
class Sheet:
    headings: list[str]
    rows: Iterator[Row]  # those below the headings; they can be read once
    place: str = 'line {}'
    delimiter: str = ''
    named: Mapping[str, str] = field(default_factory=dict)  # the user's choices that apply to it
    decimal: str | None = None  # the mark, where the format fixes it


@dataclass(frozen=True)
class Wanted:
    """What a reader looks for in a table. `subject` is what its rows are about."""

    subject: str
    roles: Collection[str]
    required: Required
    named: Mapping[str, str]
    narrowed: Narrowing = set

    @property
    def numbered(self) -> dict[str, int]:
        """The places of the columns given by number, if those are all that a table needs."""
        places = {role: int(name) - 1 for role, name in self.named.items() if name.isdecimal()}
        return places if satisfies(places, self.required) else {}

    @property
    def for_a_header(self) -> dict[str, str]:
        """A full set of numbers is for the table without a header, not for those beside it."""
        numbered = self.numbered
        return {role: name for role, name in self.named.items() if role not in numbered}

    def roles_named_by(self, cells: Sequence[str]) -> int:
        """How many, if these cells can be the header; else 0."""
        if not 1 < len(cells) <= MAX_COLUMNS:
            return 0
        found = find_columns(cells, self.roles, self.subject, self.for_a_header)
        best = {min(ranks, key=ranks.__getitem__) for ranks in found.values()}
        return len(found) if satisfies(found, self.required) and len(best) > 1 else 0

    def is_data(self, cells: Sequence[str]) -> bool:
        """Whether a row has all the numbered columns, and a number in any that it needs."""
        places = self.numbered
        needed = {role for group in self.required for role in group} - {'camera'}
        return max(places.values(), default=len(cells)) < len(cells) and any(
            _NUMERIC.match(cells[place]) for role, place in places.items() if role in needed
        )

    def no_header(self, path: str | Path, first: str) -> ValueError:
        groups = ', or '.join(' and '.join(group) for group in self.required)
        by_name = ' '.join(f'--column {role}=HEADING' for role in self.required[0])
        by_number = ' '.join(f'--column {r}={k}' for k, r in enumerate(self.required[0], start=1))
        start = f'the first line is {first[:80]!r}' if first else 'it is empty'
        return ValueError(
            f'{path}: no header names {groups} ({start}); name the columns with {by_name}, or '
            f'without a header by their numbers from 1, as in {by_number}'
        )


def clean(cell: str) -> str:
    cell = cell.replace('\0', '')
    if cell.isascii() and not cell.startswith('="'):
        return cell.strip()
    cell = unicodedata.normalize('NFC', cell).replace('\xa0', ' ').strip().strip('\u200b\ufeff')
    return re.sub(r'^="(.*)"$', r'\1', cell)  # a spreadsheet's way to keep 007 as text


def trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def numbered_headings(rows: Iterable[Row]) -> list[str]:
    width = min(max(len(cells) for _, cells in rows), MAX_COLUMNS)
    return [f'column {number}' for number in range(1, width + 1)]


def sheet_of_records(
    path: str | Path, records: Sequence[tuple[int, Mapping[str, str]]], place: str, wanted: Wanted
) -> Sheet:
    """Each key of any record becomes a heading."""
    headings = list(dict.fromkeys(key for _, record in records for key in record))
    if len(headings) > MAX_COLUMNS:
        raise ValueError(f'{path} has more than the limit of {MAX_COLUMNS:,} properties')
    if records and not wanted.roles_named_by(headings):
        raise wanted.no_header(path, ', '.join(headings))
    rows = ((n, [clean(record.get(key, '')) for key in headings]) for n, record in records)
    return Sheet(list(map(clean, headings)), rows, place, '', wanted.for_a_header, decimal='.')


def refuse_earlier_table(
    path: str | Path, above: Iterable[Row], header: int, wanted: Wanted
) -> None:
    """What is above the header counts as a title, and must not hold rows that would be lost."""
    earlier = None
    for number, cells in above:
        if wanted.roles_named_by(cells):
            earlier = number
        elif earlier and sum(bool(_NUMERIC.match(cell)) for cell in cells) > 1:
            raise ValueError(
                f'{path} holds two tables, with headers in rows {earlier} and {header}; '
                'put their rows under one header'
            )
