"""Tables as people save them, turned into entries."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from foa_ros.files import numbers
from foa_ros.files.columns import find_columns, has_position, same_heading, unit_of
from foa_ros.files.disk import read_text
from foa_ros.files.entries import BadRows, Entry
from foa_ros.files.options import ReadOptions

MAX_ROWS = 1_000_000
_MAX_TITLE_ROWS = 50
_DELIMITERS = ',;\t| '
_TEXT_ROLES = ('id', 'kind')
_TOTALS = ('total', 'totals', 'grand total', 'sum', 'subtotal', 'average')
_MISSING = ('', '-', 'na', 'n/a', '#n/a', 'null', 'none')

Row = tuple[int, list[str]]


def read_table(
    path: str | Path, kind: str, roles: Collection[str], options: ReadOptions, bad: BadRows
) -> list[Entry]:
    """`kind` is that of every row, unless `roles` has a column for it."""
    text = read_text(path, options)
    if text.count('\n') > MAX_ROWS:
        raise ValueError(f'{path} has more than the limit of {MAX_ROWS:,} rows')
    delimiter, header = _find_header(path, text, kind, roles, options)
    rows = [
        row for row in _rows(path, text, delimiter) if row[0] > header[0] and row[1] != header[1]
    ]
    columns = _choose_columns(path, header, rows, kind, roles, options)
    numeric = [place for role, place in columns.items() if role not in _TEXT_ROLES]
    cells = (row[place] for _, row in rows for place in numeric if place < len(row))
    mark = options.decimal or numbers.decimal_mark((c for c in cells if ':' not in c), delimiter)
    units = {role: unit_of(header[1][place]) for role, place in columns.items()}

    def parse(entry: Entry) -> None:
        if entry.cells == tuple(rows[-1][1]) and entry.cells[0].lower().rstrip(':') in _TOTALS:
            raise ValueError(f'{entry.cells[0]!r} looks like a row of totals')
        for role, place in columns.items():
            cell = entry.cells[place] if place < len(entry.cells) else ''
            if role in _TEXT_ROLES and cell:
                entry.values[role] = cell
            elif cell.lower() not in _MISSING:
                entry.values[role] = _number(role, cell, mark, units[role])
        if len(entry.cells) > len(header[1]):
            raise ValueError(f'{len(entry.cells)} cells under {len(header[1])} headings')

    return bad.keep((Entry(str(path), f'line {n}', kind, {}, tuple(row)) for n, row in rows), parse)


def _number(role: str, cell: str, mark: str | None, unit: float) -> Any:
    try:
        if role == 'time':
            return numbers.parse_time(cell, mark) * unit
        if role in ('latitude', 'longitude'):
            return numbers.parse_degrees(cell, mark, 'NS' if role == 'latitude' else 'EW') * unit
        return numbers.parse_number(cell, mark) * unit
    except ValueError as error:
        raise ValueError(f'{role} {error}') from None


def _clean(cell: str) -> str:
    if cell.isascii() and not cell.startswith('="'):
        return cell.strip()
    cell = unicodedata.normalize('NFC', cell).replace('\xa0', ' ').strip().strip('\u200b\ufeff')
    return re.sub(r'^="(.*)"$', r'\1', cell)  # a spreadsheet's way to keep 007 as text


def _rows(path: str | Path, text: str, delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, with their line numbers and without trailing empty cells."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = list(map(_clean, raw))
            # A quote that is never closed would silently swallow the rows after it.
            if reader.line_num > line and any(c.count(delimiter) > 1 and '\n' in c for c in cells):
                quoted = '\n'.join(text.split('\n')[line - 1 : reader.line_num])
                if quoted.count('"') % 2:
                    raise csv.Error('a quote is never closed')
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (len(cells) == 1 and cells[0].startswith('#')):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f'{path}, line {line}: {error}') from None


def _find_header(
    path: str | Path, text: str, kind: str, roles: Collection[str], options: ReadOptions
) -> tuple[str, Row]:
    """Of the first rows that name a position, the one that names the most roles."""
    start = text[:100_000]
    candidates: list[tuple[int, int, str, list[str]]] = []
    for delimiter in _DELIMITERS:
        if delimiter == ' ' and candidates:
            break
        for line, raw in enumerate(islice(start.split('\n'), _MAX_TITLE_ROWS), start=1):
            row = next(_rows(path, raw, delimiter), (0, []))[1]
            found = find_columns(row, roles, kind, options.columns)
            places = {role: columns[0] for role, columns in found.items()}
            if has_position(places) and len(set(places.values())) > 1:
                candidates.append((len(found), -line, delimiter, row))
    if not candidates:
        first = next((line.strip() for line in start.split('\n') if line.strip()), '')
        raise ValueError(
            f'{path}: no header names x and y, or latitude and longitude (the first line is '
            f'{first[:80]!r}); name the columns with --column x=HEADING --column y=HEADING'
        )
    _, line, delimiter, row = max(candidates, key=lambda candidate: candidate[:2])
    return delimiter, (-line, row)


def _choose_columns(
    path: str | Path,
    header: Row,
    rows: list[Row],
    kind: str,
    roles: Collection[str],
    options: ReadOptions,
) -> dict[str, int]:
    line, headings = header
    filled = [
        h if any(row[i : i + 1] not in ([], ['']) for _, row in rows) else ''
        for i, h in enumerate(headings)
    ]
    found = find_columns(filled, roles, kind, options.columns)
    if {'latitude', 'longitude'} <= found.keys() and not {'x', 'y'} & options.columns.keys():
        found = {role: places for role, places in found.items() if role not in ('x', 'y')}
    elif {'x', 'y'} <= found.keys():
        found = {role: places for role, places in found.items() if not role.endswith('itude')}
    for role, places in found.items():
        if len(places) > 1:
            rivals = ' and '.join(repr(headings[place]) for place in places)
            raise ValueError(
                f'{path}, line {line}: {rivals} could each be {role}; give --column {role}=HEADING'
            )
    columns = {role: places[0] for role, places in found.items()}
    if unused := [h for place, h in enumerate(filled) if h and place not in columns.values()]:
        options.notify(f'{path}: columns not used: {", ".join(unused)}')
    for role, heading in options.columns.items():
        if role in roles and not any(same_heading(heading, other) for other in headings):
            instead = f'; {role} is {headings[columns[role]]!r}' if role in columns else ''
            options.notify(f'{path} has no column {heading!r}{instead}')
    return columns
