"""The cameras, targets, walls or track points of files, by column, and the faults among them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from foa_ros.files.options import ReadOptions
from foa_ros.model.arrays import Bools, Floats, Ints

_MAX_LISTED = 60


@dataclass(frozen=True)
class Source:
    """Where rows come from."""

    file: str
    place: str = 'line {}'  # how a row's number is shown
    headings: Mapping[str, str] = field(default_factory=dict)  # by role; empty but for a table
    is_metric: bool = True  # false for a table's x and y that do not say what they are in


@dataclass(frozen=True)
class Rows:
    """`columns` go by the keys of a scene file, in its units.

    A column of numbers has NaN where a value is missing; any other holds objects, and None.
    The rows of a table, and no others, also have a `row_hash` of all their cells.
    """

    sources: tuple[Source, ...]
    source: Ints  # of each row, an index into `sources`
    numbers: Ints  # of each row's line
    columns: dict[str, np.ndarray]

    @classmethod
    def of(cls, source: Source, numbers: Any, columns: dict[str, np.ndarray]) -> 'Rows':
        return cls((source,), np.zeros(len(numbers), np.int8), np.asarray(numbers, int), columns)

    @classmethod
    def from_records(
        cls, source: Source, numbers: Sequence[int], records: Sequence[Mapping[str, Any]]
    ) -> 'Rows':
        columns = {}
        for key in dict.fromkeys(key for record in records for key in record):
            values = [record.get(key) for record in records]
            if given := [value for value in values if value is not None]:
                is_numeric = isinstance(given[0], float)
                columns[key] = np.array(values, dtype=float) if is_numeric else objects(values)
        return cls.of(source, numbers, columns)

    def __len__(self) -> int:
        return len(self.numbers)

    def has(self, *keys: str) -> Bools:
        """Which rows have any of these."""
        found = np.zeros(len(self), dtype=bool)
        for column in (self.columns[key] for key in keys if key in self.columns):
            is_text = column.dtype == object
            found |= np.not_equal(column, np.array(None)) if is_text else ~np.isnan(column)
        return found

    def floats(self, key: str, default: float = np.nan) -> Floats:
        column = self.columns.get(key, np.full(len(self), np.nan))
        return np.where(np.isnan(column), default, column)

    def texts(self, key: str) -> np.ndarray:
        """An array of objects, with None where a value is missing."""
        return self.columns[key] if key in self.columns else np.full(len(self), None)

    def record(self, index: int) -> dict[str, Any]:
        """The values that one row has."""
        values = ((key, column.item(index)) for key, column in self.columns.items())
        return {key: value for key, value in values if value is not None and value == value}

    def take(self, which: Bools | Ints) -> 'Rows':
        if which.dtype == bool and which.all():
            return self
        columns = {key: column[which] for key, column in self.columns.items()}
        return Rows(self.sources, self.source[which], self.numbers[which], columns)

    def with_columns(self, **columns: np.ndarray) -> 'Rows':
        return replace(self, columns=self.columns | columns)

    def where_source(self, test: Callable[[Source], object]) -> Bools:
        return np.array([bool(test(source)) for source in self.sources], dtype=bool)[self.source]

    def source_of(self, index: int) -> Source:
        return self.sources[self.source[index]]

    def place(self, index: int) -> str:
        return self.source_of(index).place.format(self.numbers[index])

    def first(self, which: Bools) -> str:
        """The file and the place of the first of these rows."""
        index = int(np.argmax(which))
        return f'{self.source_of(index).file}, {self.place(index)}'


def objects(values: Sequence[Any]) -> np.ndarray:
    """One object for each value, also where the values are lists."""
    array = np.empty(len(values), dtype=object)
    for index, value in enumerate(values):
        array[index] = value
    return array


def joined(parts: Sequence[Rows]) -> Rows:
    parts = [part for part in parts if len(part)] or parts[-1:]
    if len(parts) == 1:
        return parts[0]
    kinds = {key: column.dtype for part in parts for key, column in part.columns.items()}
    offsets = np.cumsum([0, *(len(part.sources) for part in parts)]).tolist()
    return Rows(
        tuple(source for part in parts for source in part.sources),
        np.concatenate([part.source + at for part, at in zip(parts, offsets, strict=False)]),
        np.concatenate([part.numbers for part in parts]),
        {
            key: np.concatenate(
                [p.texts(key) if kind.kind == 'O' else p.floats(key) for p in parts]
            )
            for key, kind in kinds.items()
        },
    )


def codes(values: Iterable[Any]) -> Ints:
    """Equal values get the same number, in order of their first appearance."""
    seen: dict[Any, int] = {}
    return np.fromiter((seen.setdefault(value, len(seen)) for value in values), dtype=int)


class BadRows:
    """Collects faults, so that one message names them all."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._faults: dict[str, list[tuple[int, str]]] = {}
        self._unlisted: dict[str, int] = {}

    def keep(self, rows: Rows, is_bad: Bools, cause: str | Callable[[int], str]) -> Rows:
        """The other rows. `cause` says what is wrong, or is a function of the row's index."""
        for number, source in enumerate(rows.sources):
            found, names = np.flatnonzero(is_bad & (rows.source == number)), rows.columns.get('id')
            for index in found[:_MAX_LISTED].tolist():
                name = '' if names is None or not names[index] else f' ({names[index]!r:.60})'
                fault = f'{rows.place(index)}{name}: '
                fault += cause if isinstance(cause, str) else cause(index)
                self._faults.setdefault(source.file, []).append((rows.numbers[index], fault))
            unlisted = len(found[_MAX_LISTED:])
            self._unlisted[source.file] = self._unlisted.get(source.file, 0) + unlisted
        return rows.take(~is_bad)

    def without_repeats(self, rows: Rows, within: str) -> Rows:
        """The first row of each id stands. An equal one is merged, and another is a fault.

        Rows are compared only with those that have the same value under `within`. A table's row
        without an id is merged if all of its cells repeat.
        """
        has_id = rows.has('id')
        if has_id.all() and len(set(rows.texts('id'))) == len(rows):
            return rows
        names = codes(rows.texts('id')).astype(float)
        names[~has_id] = -1 - rows.floats('row_hash')[~has_id]  # NaN, and so unique, if no table's
        group = rows.columns[within]
        group = codes(group) if group.dtype == object else group
        order = np.lexsort((names, group))
        is_first = np.ones(len(rows), dtype=bool)
        is_first[1:] = (np.diff(names[order]) != 0) | (np.diff(group[order]) != 0)
        if is_first.all():
            return rows
        earliest = np.empty_like(order)
        earliest[order] = order[is_first][np.cumsum(is_first) - 1]
        repeats, same = earliest != np.arange(len(rows)), np.ones(len(rows), dtype=bool)
        for key in rows.columns.keys() - {'row_hash'}:
            column, is_missing = rows.columns[key], ~rows.has(key)
            same &= (column == column[earliest]) | (is_missing & is_missing[earliest])
        for number, source in enumerate(rows.sources):
            if len(merged := np.flatnonzero(repeats & same & (rows.source == number))):
                self._options.notify(
                    f'{source.file}: merged {len(merged)} repeated rows, '
                    f'the first at {rows.place(merged[0])}'
                )
        also = ' and time' * (within == 'time')
        kept = self.keep(
            rows,
            repeats & ~same,
            lambda i: f'conflicts with {rows.place(earliest[i])}, which has the same id{also}',
        )
        return kept.take(~repeats[~repeats | same])

    def settle(self) -> None:
        """Raise, or tell of the rows that are skipped."""
        listings = []
        for file, found in self._faults.items():
            faults, more = [fault for _, fault in sorted(found)], self._unlisted[file]
            if self._options.skip_bad_rows:
                for fault in faults + [f'{more} more rows'] * (more > 0):
                    self._options.notify(f'{file}: skipped {fault}')
            else:
                more += len(faults[_MAX_LISTED:])
                rest = f'; and {more} more' if more else ''
                listings.append(f'{file}, {"; ".join(faults[:_MAX_LISTED])}{rest}')
        self._faults, self._unlisted = {}, {}
        if listings:
            raise ValueError(
                f'{"; ".join(listings)}; mend that, or let `foa` leave it out with --skip-bad-rows'
            )
