"""The cells of a table by column, and their values."""

import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from foa_ros.files import numbers
from foa_ros.files.options import ReadOptions
from foa_ros.files.tables import columns, times
from foa_ros.files.tables.columns import TEXT_ROLES
from foa_ros.files.tables.sheet import MAX_ROWS, Sheet, Wanted
from foa_ros.files.tables.text import WHITE_SPACE
from foa_ros.model.arrays import Floats

MAX_CELL = 1000  # characters; no name or number is longer
_CHUNK_CELLS = 100_000
_PLAIN = re.compile(r'[-+.\deE\0]*', re.ASCII)
_DOUBTFUL_UNIT = re.compile(r'[\W_](in|nm|um|pct|percent|norm|normali[sz]ed)$', re.IGNORECASE)
_ESCAPED = ("'=", "'+", "'-", "'@")
_TOTALS = ('total', 'totals', 'grand total', 'sum', 'subtotal', 'average')
_MISSING = ('', '-', 'na', 'n/a', '#n/a', 'null', 'none')


class Cells:
    """The columns that may be of use. Many cells share one string, which takes a tenth the room."""

    def __init__(self, path: str | Path, sheet: Sheet, wanted: Wanted) -> None:
        headings, width = sheet.headings, len(sheet.headings)
        found = columns.find_columns(headings, wanted.roles, wanted.subject, sheet.named)
        self.chunks: dict[int, list[str]] = {
            part: []
            for role, places in found.items()
            for place in places
            for part in columns.parts_of(role, place, headings)
        }
        self.kind = next((k for k, own in enumerate(headings) if own.lower() == 'kind'), None)
        if self.kind is not None:
            self.chunks[self.kind] = []
        self.numbers, self.row_hashes = array('q'), array('d')
        self.filled: set[int] = set()
        self.faults: dict[int, str] = {}  # by the index of the row
        self.overlong: dict[int, list[int]] = {place: [] for place in self.chunks}  # their rows
        rows = (row for row in sheet.rows if row[1] != headings)
        widest, last = 0, ['']
        while batch := list(islice(rows, _CHUNK_CELLS // max(width, 1))):
            for number, last in batch:
                if len(last) > width:
                    self.faults[len(self.numbers)] = f'{len(last)} cells under {width} headings'
                self.numbers.append(number)
                self.row_hashes.append(hash(tuple(last)) % 2**52)
            if len(self.numbers) > MAX_ROWS:
                raise ValueError(f'{path} has more than the limit of {MAX_ROWS:,} rows')
            widest = max(widest, *(len(cells) for _, cells in batch))
            self._store([cells + [''] * (width - len(cells)) for _, cells in batch])
        if last[0].lower().rstrip(':') in _TOTALS:
            self.faults[len(self.numbers) - 1] = f'{last[0]!r} looks like a row of totals'
        if sheet.delimiter == WHITE_SPACE and 0 < widest < width:
            raise ValueError(
                f'{path} has {width} headings ({", ".join(headings):.200}) over {widest} columns; '
                'where spaces part the columns, a heading must be one word'
            )

    def _store(self, rows: list[list[str]]) -> None:
        for place, cells in enumerate(zip(*rows, strict=False)):
            if any(cells):
                self.filled.add(place)
            if place not in self.chunks:
                continue
            if max(map(len, cells)) > MAX_CELL:
                first = len(self.numbers) - len(rows)
                self.overlong[place] += [k for k, c in enumerate(cells, first) if len(c) > MAX_CELL]
                cells = tuple(cell * (len(cell) <= MAX_CELL) for cell in cells)
            self.chunks[place].append('\0'.join(cells))

    def column(self, place: int) -> Iterator[str]:
        return (cell for chunk in self.chunks[place] for cell in chunk.split('\0'))

    def decimal_mark(self, chosen: dict[str, list[int]], delimiter: str) -> str | None:
        places = [p for role, parts in chosen.items() if role not in TEXT_ROLES for p in parts]
        if not any(',' in chunk for place in places for chunk in self.chunks[place]):
            return '.'
        cells = (
            c for place in places for c in self.column(place) if ':' not in c and c.count('.') != 2
        )
        return numbers.decimal_mark(cells, delimiter)


def texts_of(cells: Iterator[str]) -> np.ndarray:
    """Without the apostrophe that keeps a spreadsheet from running a text as a formula."""
    shared: dict[str, str | None] = {'': None}
    plain = (cell[1:] if cell.startswith(_ESCAPED) else cell for cell in cells)
    return np.array([shared.setdefault(cell, cell) for cell in plain], dtype=object)


class NumberColumn:
    """One role's numbers, from one column or from several, such as a date and a time of day."""

    def __init__(
        self,
        path: str | Path,
        role: str,
        headings: list[str],
        mark: str | None,
        options: ReadOptions,
    ) -> None:
        self._role, self._headings, self._mark, self._options = role, headings, mark, options
        self._where = f'{path}: {" and ".join(map(repr, headings))}'

    def read(self, parts: Sequence[list[str]], faults: dict[int, str]) -> Floats:
        chunks = parts[0] if len(parts) == 1 else list(map(self._join, *parts))
        with np.errstate(over='ignore', invalid='ignore'):  # an infinity is refused later
            if self._role == 'time':
                return self._times(chunks, faults)
            return self._parsed(chunks, self._number, self._mark == '.', faults) * self._unit()

    def _join(self, *chunks: str) -> str:
        rows = zip(*(chunk.split('\0') for chunk in chunks), strict=True)
        if self._role != 'time':
            return '\0'.join(' '.join(row).strip() for row in rows)
        if columns.words_of(self._headings[0])[-1] in ('sec', 'secs'):
            return '\0'.join(whole and f'{whole}{self._mark}{part:0>9}' for whole, part in rows)
        # Beside seconds or a whole date and time, a date adds nothing.
        return '\0'.join(
            f'{date.removesuffix(" 00:00:00")} {time}' if re.match(r'\d\d?:', time) else time
            for date, time in rows
        )

    def _number(self, cell: str) -> float:
        if self._role in columns.PIXEL_ROLES and cell.lower() == 'nan':  # as NumPy writes none
            return np.nan
        if self._role in ('latitude', 'longitude'):
            return numbers.parse_degrees(
                cell, self._mark, 'NS' if self._role == 'latitude' else 'EW'
            )
        return numbers.parse_number(cell.rstrip('°º') if '_deg' in self._role else cell, self._mark)

    def _unit(self) -> float:
        heading = self._headings[0]
        if self._role in ('priority', 'focal_scale'):
            return 1.0
        is_in_pixels = set(columns.PIXELS) & set(columns.words_of(heading))
        if is_in_pixels and self._role not in columns.PIXEL_ROLES:
            raise ValueError(f'{self._where} is in pixels; give a table in metres or degrees')
        unit = columns.unit_of(self._role, heading)
        remark = re.search(r'[(\[](.+)[)\]]', heading) or _DOUBTFUL_UNIT.search(heading)
        if unit is None and remark:
            own = next(iter(columns.units_for(self._role)))
            self._options.notify(f'{self._where}: {remark[1]!r} is no known unit; read as {own}')
        return unit or 1.0

    def _times(self, chunks: list[str], faults: dict[int, str]) -> Floats:
        def cells() -> Iterator[str]:
            return (cell for chunk in chunks for cell in chunk.split('\0') if cell)

        sample, options = list(islice(cells(), 1000)), self._options
        if 2 * sum(map(times.is_numeric, sample)) < len(sample):
            parse = times.time_parser(cells(), self._where, self._mark, options)
            return times.tell_of_midnight(
                self._parsed(chunks, parse, False, faults), self._where, options
            )
        values = self._parsed(chunks, self._number, self._mark == '.', faults)
        heading = self._headings[0 if 'date' not in columns.words_of(self._headings[0]) else -1]
        if unit := options.time_unit or columns.unit_of('time', heading):
            return values * unit
        return times.in_seconds(values, heading, self._where, options)

    def _parsed(
        self,
        chunks: list[str],
        parse: Callable[[str], float],
        may_be_plain: bool,
        faults: dict[int, str],
    ) -> Floats:
        values = array('d')
        for chunk in chunks:
            cells = chunk.split('\0')
            if may_be_plain and _PLAIN.fullmatch(chunk):
                try:
                    values.extend([float(cell or 'nan') for cell in cells])
                    continue
                except ValueError:
                    pass  # the slow way names the cell
            for cell in cells:
                try:
                    values.append(np.nan if cell.lower() in _MISSING else parse(cell))
                except ValueError as error:
                    faults.setdefault(len(values), f'{self._role} {error}')
                    values.append(np.nan)
        return np.array(values)
