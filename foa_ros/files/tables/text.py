"""Delimited text: find its delimiter and its header, and split it into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from foa_ros.files.disk import MAX_BYTES
from foa_ros.files.options import ReadOptions
from foa_ros.files.tables.sheet import (
    MAX_TITLE_ROWS,
    Row,
    Sheet,
    Wanted,
    clean,
    numbered_headings,
    refuse_earlier_table,
    trimmed,
)
from foa_ros.model.arrays import Floats

WHITE_SPACE = ' '  # any run of spaces and tabs
_DELIMITERS = ',;\t|' + WHITE_SPACE
_COMMENT_MARKS = ('#', '%', '//')
_COMMENT = re.compile(r'\s*((#|%|//)+(\s|$)|#[^,;|\t\d]*$|```)')
_POSE_ROLES = ('time', 'x', 'y', 'z')
_SAMPLE = 100_000  # characters in which the layout must show


def text_sheet(path: str | Path, text: str, wanted: Wanted, options: ReadOptions) -> Sheet:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))  # or one cell would cost the file
    lines = text[:_SAMPLE].split('\n')[: -1 if len(text) > _SAMPLE else None]
    if header := _find_header(lines, wanted):
        line, delimiter, headings = header
        refuse_earlier_table(path, _sample(lines[: line - 1], delimiter, 0), line, wanted)
        named = wanted.for_a_header
    elif start := _find_data(lines, wanted):
        line, delimiter, headings = start
        named = dict(wanted.named)
    elif 'time' in wanted.roles and 'x' in wanted.roles and (start := _find_poses(path, lines)):
        line, delimiter, headings = start
        named = {role: str(place) for place, role in enumerate(_POSE_ROLES, 1)} | dict(wanted.named)
        options.notify(
            f'{path} has no header, and is read as TUM and EuRoC write a trajectory: time, x, y, '
            'z and a quaternion'
        )
    else:
        raise wanted.no_header(
            path, next(filter(str.strip, text[:_SAMPLE].split('\n')), '').strip()
        )
    rows = _rows(path, text, delimiter, line, options)
    return Sheet(headings, rows, 'line {}', delimiter, named)


def _split(line: str, delimiter: str) -> list[str]:
    """With any empty cells at its end."""
    if delimiter == WHITE_SPACE:
        line = ' '.join(line.split())
    try:
        return list(
            map(clean, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
        )
    except csv.Error:
        return []


def _sample(lines: list[str], delimiter: str, after: int) -> list[Row]:
    rows = (
        (number, _split(line, delimiter))
        for number, line in enumerate(lines[after:], start=after + 1)
        if not _COMMENT.match(line)
    )
    return list(islice((row for row in rows if any(row[1])), 200))


def _headings(line: str, delimiter: str) -> list[str]:
    cells = _split(line, delimiter)
    if delimiter != WHITE_SPACE:
        return cells
    headings: list[str] = []
    for cell in cells:
        if headings and cell.startswith(('(', '[')):
            headings[-1] += f' {cell}'  # a unit, as in `x (m)`
        else:
            headings.append(cell)
    return headings


def _find_header(lines: list[str], wanted: Wanted) -> tuple[int, str, list[str]] | None:
    """Of the first lines that can be it, the one that names the most roles."""
    best = {}
    for delimiter in _DELIMITERS:
        rows = [_headings(line, delimiter) for line in lines[:MAX_TITLE_ROWS]]
        scores = [wanted.roles_named_by(trimmed(row.copy())) for row in rows]
        if not any(scores):
            continue
        line = scores.index(max(scores)) + 1
        headings = rows[line - 1]
        widths = [len(cells) for _, cells in _sample(lines, delimiter, line)]
        if delimiter == WHITE_SPACE and set(widths) == {1} and re.search('[,;|]', lines[line - 1]):
            continue  # the spaces are within its cells
        # `#` marks the line as a comment, unless the rows have a column to go under it.
        if headings[0] in _COMMENT_MARKS and max(widths, default=0) < len(headings):
            headings = headings[1:]
        fit = sum(width == len(headings) for width in widths) / max(len(widths), 1)
        best[delimiter] = (max(scores), -line, fit), (line, delimiter, trimmed(headings))
    # Spaces also stand within cells, so they part them only where nothing else does, or where
    # they stand mixed with tabs.
    if WHITE_SPACE in best and len(best) > 1:
        by_space = best.pop(WHITE_SPACE)
        if list(best) == ['\t'] and best['\t'][0][2] < by_space[0][2] == 1:
            return by_space[1]
    return max(best.values(), key=lambda found: found[0])[1] if best else None


def _find_data(lines: list[str], wanted: Wanted) -> tuple[int, str, list[str]] | None:
    """For columns that are given by number: the line before the first row that has them."""
    found = []
    for delimiter in ';|\t,' + WHITE_SPACE:  # a comma may be a decimal one
        rows = _sample(lines, delimiter, 0)
        if data := [row for row in rows if wanted.is_data(row[1])]:
            found.append((len(data), (data[0][0] - 1, delimiter, numbered_headings(data))))
    return max(found, key=lambda candidate: candidate[0])[1] if found else None


def _find_poses(path: str | Path, lines: list[str]) -> tuple[int, str, list[str]] | None:
    """Likewise for a trajectory, which the unit quaternion after its position gives away."""
    for delimiter in ',;' + WHITE_SPACE:
        rows = _sample(lines, delimiter, 0)
        rows = [(number, trimmed(cells)) for number, cells in rows if cells[0][:1] != '#']
        try:
            values = np.array([[float(c.replace(',', '.')) for c in cells] for _, cells in rows])
        except ValueError:
            continue
        if len(values) == 0:
            continue
        if values.shape[1] == 12 and all(_are_units(values[:, k : k + 3]) for k in (0, 4, 8)):
            raise ValueError(
                f'{path} has KITTI poses, which have no times; save it as TUM, with z up'
            )
        if values.shape[1] >= 8 and _are_units(values[:, 4:8]):
            return rows[0][0] - 1, delimiter, numbered_headings(rows)
    return None


def _are_units(vectors: Floats) -> bool:
    return bool(np.mean(np.abs(np.hypot.reduce(vectors, axis=1) - 1) < 0.01) > 0.9)


def _rows(
    path: str | Path, text: str, delimiter: str, after: int, options: ReadOptions
) -> Iterator[Row]:
    """The rows that hold anything, with their line numbers and without trailing empty cells."""
    raw: list[str] = []  # the lines of the row in hand
    commented_rows = []

    def lines() -> Iterator[str]:
        for number, match in enumerate(re.finditer(r'.*\n|.+', text), start=1):
            line = match[0]
            if number <= after:
                line = ''
            elif not raw and _COMMENT.match(line):
                if line.count(delimiter) > 1 and re.search(r'\d\s*$', line):
                    commented_rows.append(number)
                line = ''
            raw.append(line)
            yield ' '.join(line.split()) if delimiter == WHITE_SPACE else line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    tidy = str.strip if text.isascii() and '="' not in text else clean
    line = 1
    try:
        for row in reader:
            cells = trimmed(list(map(tidy, row)))
            # A quote that is never closed would silently swallow the rows after it.
            if len(raw) > 1 and ''.join(raw).count('"') % 2:
                raise csv.Error('a quote is never closed')
            if cells and not (len(cells) == 1 and cells[0].startswith('#')):
                yield line, cells
            line = reader.line_num + 1
            raw.clear()
    except csv.Error as error:
        raise ValueError(f'{path}, line {line}: {error}') from None
    if commented_rows:
        options.notify(
            f'{path}: left out {len(commented_rows)} rows that are marked as comments, the first '
            f'at line {commented_rows[0]}'
        )
