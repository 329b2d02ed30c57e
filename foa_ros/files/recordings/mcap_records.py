"""The records of an MCAP file, also past damage, at which the format's libraries stop."""

import os
import re
import struct
import zlib
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from foa_ros.files.extras import require
from foa_ros.files.recordings.bag_storage import zstd

MAGIC = b'\x89MCAP0\r\n'
DAMAGE, FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK, STATISTICS = 0, 2, 3, 4, 5, 6, 11
HEAD = struct.Struct('<BQ')  # a record's kind and length
_CHUNK_HEAD = struct.Struct('<16xQII')  # unpacked size, checksum, length of the compression's name
_PLAIN_CHUNK, _PLAIN_CHUNK_HEAD = -1, _CHUNK_HEAD.size + 8  # a kind for its head alone
_SHORTEST = {FOOTER: 20, SCHEMA: 14, CHANNEL: 16, MESSAGE: 22, CHUNK: 40, STATISTICS: 46}
_LONGEST = 2**32
_LIKE_A_HEAD = re.compile(rb'[\x02-\x0f](?=....\0\0\0\0)', re.DOTALL)
_WINDOW = 2**20


class Record(NamedTuple):
    kind: int
    start: int  # of its content
    end: int


class FileBytes:
    """A file that is sliced as bytes are."""

    def __init__(self, file: IO[bytes]) -> None:
        self._descriptor, self._size = file.fileno(), os.fstat(file.fileno()).st_size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, part: slice) -> bytes:
        return os.pread(self._descriptor, part.stop - part.start, part.start)


Bytes = bytes | FileBytes


def records(data: Bytes, at: int = 0) -> Iterator[Record]:
    """The whole records, and one of the kind `DAMAGE` for each stretch between them.

    Most bags have no checksums, so a record counts only if another starts where it ends.
    The records of a chunk without compression and checksum are given in its place.
    """
    size, record = len(data), _record(data, at)
    while at < size:
        if record is None or record.end > size:
            resumed = _next_start(data, at + 1)
        elif record.kind == FOOTER:
            yield record
            return
        elif (following := _record(data, record.end)) or record.end + HEAD.size > size:
            yield record
            at, record = record.end, following
            continue
        else:
            resumed = _next_start(data, record.end)
            if record.kind == CHUNK:  # it shows by itself whether it is whole
                yield record
                at = record.end
        yield Record(DAMAGE, at, resumed)
        at, record = resumed, _record(data, resumed)


def _record(data: Bytes, at: int) -> Record | None:
    """The record that starts there, if one can. It may be cut off."""
    if len(head := data[at : at + HEAD.size + _CHUNK_HEAD.size]) < HEAD.size:
        return None
    kind, length = HEAD.unpack_from(head)
    if kind == DAMAGE or not _SHORTEST.get(kind, 1) <= length < _LONGEST:
        return None
    start = at + HEAD.size
    if kind == CHUNK and head[-8:] == bytes(8):
        return Record(_PLAIN_CHUNK, start, start + _PLAIN_CHUNK_HEAD)
    return Record(kind, start, start + length)


def _next_start(data: Bytes, at: int) -> int:
    """Where several records follow each other, which a message's content hardly mimics."""
    for start in range(at, len(data), _WINDOW):
        for match in _LIKE_A_HEAD.finditer(data[start : start + _WINDOW + HEAD.size]):
            if _starts_a_chain(data, start + match.start(), 4):
                return start + match.start()
    return len(data)


def _starts_a_chain(data: Bytes, at: int, length: int) -> bool:
    if (record := _record(data, at)) is None or record.kind > 0x0F or record.end > len(data):
        return False
    if record.kind == FOOTER:
        return data[record.end : record.end + len(MAGIC)] == MAGIC
    return length == 1 or record.end == len(data) or _starts_a_chain(data, record.end, length - 1)


def unpacked(chunk: bytes) -> tuple[bytes, list[Record]] | None:
    """A chunk's content and its records. None if it is damaged, since nothing shows where."""
    size, checksum, length = _CHUNK_HEAD.unpack_from(chunk)
    start = _CHUNK_HEAD.size + length
    name, packed_size = chunk[_CHUNK_HEAD.size : start], chunk[start : start + 8]
    content = chunk[start + 8 :][: int.from_bytes(packed_size, 'little')]
    if name in (b'zstd', b'lz4'):
        codec: Any = zstd() if name == b'zstd' else require('lz4.frame', 'bags')
        try:
            content = codec.decompress(content)
        except (RuntimeError, getattr(codec, 'ZstdError', RuntimeError)):
            return None
    if len(content) != size or (checksum and zlib.crc32(content) != checksum):
        return None
    inner = list(records(content))
    return None if any(record.kind == DAMAGE for record in inner) else (content, inner)
