"""A bag's MCAP file. Its index is not needed, since a recorder writes that last."""

import heapq
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from foa_ros.files.recordings import mcap_records as mcap
from foa_ros.files.recordings.bag_storage import Channel, Message, Storage, is_latched

_MESSAGE_HEAD = struct.Struct('<H4xQ8x')  # channel and time of recording
_STATISTICS_HEAD = 42  # bytes before the count of each channel
_BLOCK = 2**20  # bytes


@dataclass
class _Block:
    """Whole records that are read at once: messages, or one chunk of them."""

    start: int
    end: int
    first_time: int
    channels: set[int] = field(default_factory=set)


class McapStorage(Storage):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._blocks: list[_Block] = []
        self._schemas = {0: ('message without a schema', '')}
        self._channels: dict[int, tuple[int, str, bool]] = {}
        self._may_extend = False  # whether the next message may join the last block
        with path.open('rb') as file:
            self._survey(data := mcap.FileBytes(file))
            if not self._channels and data[0 : len(mcap.MAGIC)] != mcap.MAGIC:
                raise ValueError('it is not an MCAP file' if len(data) else 'it is empty')
        for number, (schema, topic, latched) in self._channels.items():
            if schema in self._schemas:
                self.channels[number] = Channel(topic, *self._schemas[schema], latched)

    def _survey(self, data: mcap.FileBytes) -> None:
        kind = mcap.DAMAGE
        for record in mcap.records(data, len(mcap.MAGIC)):
            if (kind := record.kind) != mcap.CHUNK:
                self._note(data, record, record)
                continue
            self._may_extend = False
            if chunk := mcap.unpacked(data[record.start : record.end]):
                for inner in chunk[1]:
                    self._note(chunk[0], inner, record)
            else:
                self._note_damage()
        if kind != mcap.FOOTER:
            self._note_damage()

    def _note_damage(self) -> None:
        self._may_extend = False
        if not self.gaps or self.gaps[-1][1] is not None:
            self.gaps.append((self.span[1] if self.span else None, None))

    def _note(self, data: mcap.Bytes, record: mcap.Record, outer: mcap.Record) -> None:
        """`outer` is what holds the record in the file: itself, or its chunk."""
        kind, start, end = record
        if kind == mcap.MESSAGE:
            channel, time = _MESSAGE_HEAD.unpack(data[start : start + _MESSAGE_HEAD.size])
            self._note_message(channel, time, outer)
        elif kind == mcap.DAMAGE:
            self._note_damage()
        elif kind in (mcap.SCHEMA, mcap.CHANNEL, mcap.STATISTICS):
            try:
                self._describe(kind, data[start:end])
            except (struct.error, UnicodeError):
                self._note_damage()
        else:
            self._may_extend = False

    def _note_message(self, channel: int, time: int, outer: mcap.Record) -> None:
        if not (self._may_extend or (self._blocks and self._blocks[-1].end == outer.end)):
            self._blocks.append(_Block(outer.start - mcap.HEAD.size, outer.end, time))
        block = self._blocks[-1]
        block.end, block.first_time = outer.end, min(block.first_time, time)
        block.channels.add(channel)
        self._may_extend = outer.kind != mcap.CHUNK and block.end - block.start < _BLOCK
        self.found[channel] += 1
        first, last = self.span or (time, time)
        self.span = min(first, time), max(last, time)
        if self.gaps and self.gaps[-1][1] is None:
            self.gaps[-1] = self.gaps[-1][0], time

    def _describe(self, kind: int, content: bytes) -> None:
        """The summary at the file's end repeats schemas and channels, so either copy will do."""
        if kind == mcap.STATISTICS:
            (counts,) = _fields(content, _STATISTICS_HEAD, 1)
            self.stated = Counter(dict(struct.iter_unpack('<HQ', counts)))
            return
        number, schema = struct.unpack_from('<HH', content)
        if kind == mcap.SCHEMA:
            name, _, definition = _fields(content, 2, 3)
            if number not in self._schemas or b'\0' not in definition:  # a zeroed page in it
                self._schemas[number] = name.decode(), definition.decode(errors='replace')
        else:
            topic, _, keys = _fields(content, 4, 3)
            self._channels[number] = schema, topic.decode(), is_latched(keys.decode('latin-1'))

    def messages(self, wanted: Collection[Channel]) -> Iterator[Message]:
        numbers = {number for number, channel in self.channels.items() if channel in wanted}
        blocks = [block for block in self._blocks if block.channels & numbers]
        waiting: list[tuple[int, int, int, int, bytes]] = []  # blocks may overlap in time
        with self.path.open('rb') as file:
            data = mcap.FileBytes(file)
            for block in sorted(blocks, key=lambda block: block.first_time):
                yield from self._due(waiting, block.first_time)
                for at, (number, time, content) in enumerate(_held(data[block.start : block.end])):
                    if number in numbers:
                        heapq.heappush(waiting, (time, block.start, at, number, content))
        yield from self._due(waiting, 2**64)

    def _due(self, waiting: list[tuple[int, int, int, int, bytes]], end: int) -> Iterator[Message]:
        while waiting and waiting[0][0] < end:
            time, _, _, number, content = heapq.heappop(waiting)
            yield Message(time, self.channels[number], content)


def _held(block: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The channel, the time and the content of each message."""
    found = list(mcap.records(block))
    if found[0].kind == mcap.CHUNK:
        block, found = mcap.unpacked(block[found[0].start :]) or (b'', [])
    for kind, start, end in found:
        if kind == mcap.MESSAGE:
            number, time = _MESSAGE_HEAD.unpack_from(block, start)
            yield number, time, block[start + _MESSAGE_HEAD.size : end]


def _fields(content: bytes, at: int, count: int) -> Iterator[bytes]:
    """Those that have their length before them."""
    for _ in range(count):
        (length,) = struct.unpack_from('<I', content, at)
        yield struct.unpack_from(f'{length}s', content, at + 4)[0]
        at += 4 + length
