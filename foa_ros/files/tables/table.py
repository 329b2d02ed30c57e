"""Read a table in any format into columns of numbers and text, and say what was in doubt."""

import re
import zipfile
import zlib
from collections.abc import Collection
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from foa_ros.files import disk
from foa_ros.files.document import parse_document
from foa_ros.files.formats import ZIP, Archive
from foa_ros.files.options import ReadOptions
from foa_ros.files.tables import columns
from foa_ros.files.tables.cells import MAX_CELL, Cells, NumberColumn, texts_of
from foa_ros.files.tables.columns import POSITION, TEXT_ROLES, TRACK_COLUMNS, Required
from foa_ros.files.tables.geojson import json_sheet
from foa_ros.files.tables.gps_files import xml_sheet
from foa_ros.files.tables.roles import choose_columns
from foa_ros.files.tables.rows import BadRows, Rows, Source
from foa_ros.files.tables.sheet import Narrowing, Sheet, Wanted
from foa_ros.files.tables.text import WHITE_SPACE, text_sheet
from foa_ros.files.tables.workbook import workbook_sheet
from foa_ros.model.arrays import Bools

_HEIGHT_NOISE = 5.0  # metres


def read_table(
    path: str | Path,
    subject: str,
    roles: Collection[str],
    options: ReadOptions,
    bad: BadRows,
    required: Required = POSITION,
    narrowed: Narrowing = set,
) -> Rows:
    """The columns that play any of `roles`, in metres, degrees and seconds.

    Args:
        path: Delimited text, .xlsx, GeoJSON, KML, KMZ or GPX, known by its content.
        subject: What a row is about, such as 'camera'; it decides between `camera_id` and
            `target_id`.
        roles: Of `columns.ROLES`.
        options: What the user has settled, and where notices go.
        bad: Gets the rows that cannot be read, which are left out; call its `settle` afterwards.
        required: The header must name all the roles of one of these groups.
        narrowed: Given the roles that have a column with values, says which of them to read.
    """
    wanted = Wanted(subject, roles, required, options.columns, narrowed)
    sheet = _with_units_row(_open(path, wanted, options))
    cells = Cells(path, sheet, wanted)
    if _is_own_track(sheet, cells):
        options = replace(options, time_unit=options.time_unit or 1.0)
    if len(cells.numbers) == 0:
        options.notify(f'{path} is empty: it has no rows of {subject}s')
    chosen = choose_columns(path, sheet, wanted, cells.filled, cells.column, options)
    headings = {role: sheet.headings[places[0]] for role, places in chosen.items()}
    mark = sheet.decimal or options.decimal or cells.decimal_mark(chosen, sheet.delimiter)
    faults, values = cells.faults, {'row_hash': np.array(cells.row_hashes)}
    for role, places in chosen.items():
        if role in TEXT_ROLES:
            values[role] = texts_of(cells.column(places[0]))
            if places[0] == 0 and sheet.delimiter:
                _tell_of_marked(path, values[role], options)
        else:
            column = NumberColumn(path, role, [sheet.headings[p] for p in places], mark, options)
            values[role] = column.read([cells.chunks[p] for p in places], faults)
    is_metric = 'x' in sheet.named or columns.unit_of('x', headings.get('x', '')) is not None
    rows = Rows.of(Source(str(path), sheet.place, headings, is_metric), cells.numbers, values)
    is_bad, is_read = np.zeros(len(rows), dtype=bool), np.ones(len(rows), dtype=bool)
    is_bad[list(faults)] = True
    is_read[[row for places in chosen.values() for p in places for row in cells.overlong[p]]] = (
        False
    )
    if not is_read.all():
        options.notify(
            f'{rows.first(~is_read)}: left out a row with a cell of over {MAX_CELL:,} characters '
            f'({np.sum(~is_read)} in all)'
        )
    if 'kind' not in roles:
        is_read &= _is_of_kind(path, subject, cells, options)
    bad.keep(rows, is_bad & is_read, faults.__getitem__)
    return _above_ground(rows.take(is_read & ~is_bad), options)


def _is_own_track(sheet: Sheet, cells: Cells) -> bool:
    """As `foa track` writes it, in seconds. Those never have twelve digits, as milliseconds do."""
    is_alike = tuple(sheet.headings[: len(TRACK_COLUMNS)]) == TRACK_COLUMNS and 0 in cells.chunks
    return is_alike and not any(re.match(r'\d{12}|.*[eE]', cell) for cell in cells.column(0))


def _is_of_kind(path: str | Path, subject: str, cells: Cells, options: ReadOptions) -> Bools:
    """A whole scene may be given where only its cameras, or its targets, are asked for."""
    kinds = [] if cells.kind is None else [cell.lower() for cell in cells.column(cells.kind)]
    # Without targets, `wall` may say how a camera is mounted.
    if not {'camera', 'target'} <= set(kinds) <= {'camera', 'target', 'wall'}:
        return np.ones(len(cells.numbers), dtype=bool)
    options.notify(f'{path}: only the rows of the kind {subject} are read as {subject}s')
    return np.array([kind == subject for kind in kinds])


def _above_ground(rows: Rows, options: ReadOptions) -> Rows:
    """A barometer or a GPS puts what has landed a little below the ground."""
    heights = rows.floats('height_above_ground')
    if not (is_low := (heights < 0) & (heights >= -_HEIGHT_NOISE)).any():
        return rows
    options.notify(
        f'{rows.first(is_low)}: a height above the ground of down to {heights[is_low].min():.2g} m '
        f'is read as 0 ({is_low.sum()} in all)'
    )
    return rows.with_columns(height_above_ground=np.where(is_low, 0.0, heights))


def _tell_of_marked(path: str | Path, names: np.ndarray, options: ReadOptions) -> None:
    """`#3` may be a name, or a row that was meant to be commented out."""
    distinct = set(names) - {None}
    if 0 < len(marked := [name for name in distinct if name.startswith('#')]) < len(distinct):
        options.notify(
            f'{path}: the row of {min(marked)!r:.40} is read; a comment needs a space after its #'
        )


def _open(path: str | Path, wanted: Wanted, options: ReadOptions) -> Sheet:
    data = disk.read_bytes(path, options)
    if data.startswith(ZIP):
        archive = Archive(path, data)
        if archive.is_workbook:
            return workbook_sheet(path, archive, wanted, options)
        data = _kml_of(path, archive)
    text = disk.decoded(path, data, options)
    suffix = Path(path).suffix.lower()
    if suffix in ('.kml', '.gpx') or re.match(r'\s*<[?!\w][^,;\t]*>', text):
        return xml_sheet(path, text, wanted, options)
    if suffix == '.geojson' or re.match(r'\s*(\[\s*)?(\{\s*["}]|\]\s*$)', text):
        return json_sheet(path, parse_document(path, text, is_json=True), wanted, options)
    return text_sheet(path, text, wanted, options)


def _kml_of(path: str | Path, archive: Archive) -> bytes:
    names = [name for name in archive.names if name.lower().endswith('.kml')]
    if not names:
        raise ValueError(f'{path} is a zip archive of {", ".join(archive.names):.80}; unpack it')
    try:
        data = archive.open(names[0]).read(disk.MAX_BYTES + 1)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError) as error:
        raise ValueError(f'{path} is a damaged archive ({error})') from None
    if len(data) > disk.MAX_BYTES:
        raise ValueError(f'{path} unpacks to more than the limit of {disk.MAX_BYTES >> 20} MiB')
    return data


def _with_units_row(sheet: Sheet) -> Sheet:
    """A first row such as `s, m, m, ft` belongs to the headings."""
    first = list(islice(sheet.rows, 1))
    cells = first[0][1] if first else []
    words = [columns.words_of(cell) for cell in cells]
    units = sum(bool(w) and set(w) <= columns.UNIT_WORDS for w in words)
    is_aligned = sheet.delimiter != WHITE_SPACE or len(cells) == len(sheet.headings)
    if (
        units < min(2, sum(map(bool, words)))
        or not is_aligned
        or any(re.match(r'[-+.]?\d', cell) for cell in cells)
    ):
        return replace(sheet, rows=chain(first, sheet.rows))
    headings = [
        f'{heading} ({unit[0]})' if unit and unit[0] in columns.UNIT_WORDS else heading
        for heading, unit in zip(sheet.headings, words + [[]] * len(sheet.headings), strict=False)
    ]
    return replace(sheet, headings=headings)
