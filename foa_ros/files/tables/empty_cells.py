"""Take the empty cells out of a worksheet's XML, unparsed.

A format that runs down to the last row leaves millions of them, which take a parser minutes.
"""

import re
from collections.abc import Iterator
from typing import IO

_PIECE, _LONGEST_ROW = 2**22, 2**26
_START = re.compile(rb'<((?:\w+:)?)sheetData\s*>')


def without_empty_cells(part: IO[bytes]) -> Iterator[bytes]:
    """In pieces. A part of a workbook that is no worksheet stays as it is."""
    held = part.read(_PIECE)
    if start := _START.search(held):
        yield held[: start.end()]
        held, prefix = held[start.end() :], start[1]
        while (end := held.find(b'</%ssheetData' % prefix)) < 0:
            if len(held) > _LONGEST_ROW or not (more := part.read(_PIECE)):
                break
            cut = max(held.rfind(b'<%srow' % prefix), 0)
            yield from _filled_rows(held[:cut], prefix)
            held = held[cut:] + more
        else:
            yield from _filled_rows(held[:end], prefix)
            held = held[end:]
    yield held
    yield from iter(lambda: part.read(_PIECE), b'')


def _filled_rows(rows: bytes, prefix: bytes) -> Iterator[bytes]:
    value = re.compile(rb'<%s[vt](?:\s[^>]*)?>(?:[^<]|<!)' % prefix)
    empty = re.compile(rb'<%sc\s[^>]*/>' % prefix)
    unnumbered = re.compile(rb'<%sc(?![^>]*\sr\s*=)[\s/>]' % prefix)
    opening, end, kept = b'<%srow' % prefix, 0, []
    while found := value.search(rows, end):
        start = max(rows.rfind(opening, end, found.start()), end)
        end = following if (following := rows.find(opening, found.end())) >= 0 else len(rows)
        row = rows[start:end]
        # A cell that does not state its column is placed by those before it.
        kept.append(row if unnumbered.search(row) else empty.sub(b'', row))
    yield b''.join(kept)
