"""The table in an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import chain, islice
from pathlib import Path
from typing import Any

from foa_ros.files.extras import require
from foa_ros.files.formats import MAX_UNPACKED, Archive
from foa_ros.files.options import ReadOptions
from foa_ros.files.tables.empty_cells import without_empty_cells
from foa_ros.files.tables.markup import check_xml
from foa_ros.files.tables.sheet import (
    MAX_COLUMNS,
    MAX_TITLE_ROWS,
    Row,
    Sheet,
    Wanted,
    clean,
    numbered_headings,
    refuse_earlier_table,
    trimmed,
)
from foa_ros.model import checks

_LAST_ROW = 2**20  # of any sheet


@contextmanager
def _reading(path: str | Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter('ignore')  # of styles and extensions that openpyxl drops
            yield
    except MemoryError:
        raise
    except Exception as error:  # noqa: BLE001 - each damaged part fails in its own way
        is_named = isinstance(error, ValueError) and str(error).startswith(str(path))
        raise ValueError(error if is_named else f'{path} is a damaged workbook ({error})') from None


def workbook_sheet(
    path: str | Path, archive: Archive, wanted: Wanted, options: ReadOptions
) -> Sheet:
    """The sheet that the options name, or else the first that has the wanted columns."""
    openpyxl = require('openpyxl', 'formats')
    require('defusedxml', 'formats')
    with _reading(path):
        book = openpyxl.load_workbook(_pruned(path, archive), read_only=True, data_only=True)
    pages = sorted(book.worksheets, key=lambda page: page.sheet_state != 'visible')
    if options.sheet in book.sheetnames:
        pages = [page for page in pages if page.title == options.sheet]
    elif options.sheet is not None and len(pages) > 1:
        checks.choice(options.sheet, f'sheet of {path}', book.sheetnames)
    found = {page.title: sheet for page in pages if (sheet := _table(path, page, wanted))}
    if not found:
        first = next((row[1] for page in pages for row in _rows(path, page)), [])
        raise wanted.no_header(path, ', '.join(first))
    title, *others = found
    if others:
        options.notify(
            f'{path}: read the sheet {title!r}, not {", ".join(map(repr, others))}; choose with '
            '--sheet'
        )
    return found[title]


def _pruned(path: str | Path, archive: Archive) -> io.BytesIO:
    """The workbook without its empty cells, and with its XML checked."""
    pruned, room = io.BytesIO(), MAX_UNPACKED
    with zipfile.ZipFile(pruned, 'w', zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in dict.fromkeys(archive.names):
            with copy.open(name, 'w') as part:
                for piece in without_empty_cells(archive.open(name)):
                    if (room := room - part.write(piece)) < 0:
                        limit = f'{MAX_UNPACKED >> 20} MiB'
                        raise ValueError(f'{path} unpacks to more than the limit of {limit}')
            if name.lower().endswith(('.xml', '.rels')):
                check_xml(path, copy.open(name))
    return pruned


def _table(path: str | Path, page: Any, wanted: Wanted) -> Sheet | None:
    rows = _rows(path, page)
    top = list(islice(rows, MAX_TITLE_ROWS))
    scores = [wanted.roles_named_by(cells) for _, cells in top]
    if any(scores):
        header = scores.index(max(scores))
        refuse_earlier_table(path, top[:header], top[header][0], wanted)
        below = chain(top[header + 1 :], rows)
        return Sheet(top[header][1], below, 'row {}', named=wanted.for_a_header)
    if data := [row for row in top if wanted.is_data(row[1])]:
        below = chain(top[top.index(data[0]) :], rows)
        return Sheet(numbered_headings(data), below, 'row {}', named=wanted.named)
    return None


def _rows(path: str | Path, page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # some programs state too few rows
    rows = (row for row in enumerate(islice(page.iter_rows(), _LAST_ROW), start=1) if row[1])
    while True:
        with _reading(path):
            batch = [
                (n, trimmed(list(map(_text, row[:MAX_COLUMNS])))) for n, row in islice(rows, 500)
            ]
        if not batch:
            return
        yield from (row for row in batch if row[1])


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    if isinstance(value, bool) or not isinstance(value, int | float):
        return '' if value is None else clean(str(value))
    if value % 1 or abs(value) > 1e18:
        # With an exponent, 1.234 cannot be taken for thousands, whatever the cells of text hold.
        return f'{value!r}e0' if re.fullmatch(r'-?\d{1,3}\.\d{3}', repr(value)) else repr(value)
    digits = len(cell.number_format) if re.fullmatch('0+', cell.number_format or '') else 0
    return f'{int(value):0{digits}d}'  # as it is shown, so that the id 007 stays
