"""Append events to a JSON Lines file, which is rotated, without ever waiting for the disk."""

import json
import os
import weakref
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from threading import Lock, Thread
from time import monotonic

from foa_ros.files import streams
from foa_ros.files.disk import create_like, expanded
from foa_ros.model.events import Event

VERSION = 1
MAX_BYTES, KEPT_FILES = 10_000_000, 9  # of one file, and how many older ones stay
MAX_WAITING = 20_000
_BATCH = 200
_LOCK = Lock()  # never held while the disk is used
_RETRY, _SLOW = 1.0, 2.0  # seconds


def check_path(path: str) -> str:
    """Returns it, made absolute. A slip must not cost a user's file."""
    if not path:
        return ''
    final = Path('/dev/stdout') if path == '-' else expanded(path).absolute()
    try:
        if streams.is_stream(final):
            return str(final)
        if final.is_dir() or not final.parent.is_dir():
            cause = 'it is a folder' if final.is_dir() else 'its folder does not exist'
            raise ValueError(f'cannot write event_log {path}: {cause}')
        if final.is_file():
            with final.open('rb') as file:
                start = file.read(7)
            if not b'{"time"'.startswith(start):
                raise ValueError(f'{path} holds something else than events; give event_log its own')
    except OSError as error:
        raise ValueError(f'cannot write event_log {path}: {error.strerror}') from None
    return str(final)


class EventLog:
    """A thread writes, and lives only while there is something to write.

    Its path has passed `check_path`. Whole lines go out in one call, so a killed process
    leaves none torn. What cannot be written waits in memory. Past `MAX_WAITING` the newest are
    dropped, and a line then says how many.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        self._waiting: deque[Event] = deque()
        self._writer: Thread | None = None
        self._failure, self._tried = '', -_RETRY
        self._gap: tuple[float, int] | None = None  # when it began, and how many were dropped
        self._stream: _Stream | None = None

    def move_to(self, path: str) -> None:
        """What still waits goes there too. An empty path ends the log."""
        self._path = path

    def add(self, events: Sequence[Event]) -> None:
        """Call it regularly, also without any, so that what has failed is tried again."""
        if not self._path:
            return
        with _LOCK:
            if self._gap and len(self._waiting) <= MAX_WAITING // 2:
                self._close_gap()
            room = 0 if self._gap else MAX_WAITING - len(self._waiting)
            self._waiting.extend(events[:room])
            if dropped := events[room:]:
                since, count = self._gap or (dropped[0].time, 0)
                self._gap = since, count + len(dropped)
            is_due = not self._failure or monotonic() - self._tried >= _RETRY
            if self._waiting and self._writer is None and is_due:
                self._writer, self._tried = Thread(target=self._write, daemon=True), monotonic()
                self._writer.start()

    def flush(self, seconds: float) -> None:
        """Wait so long at most, and not again for a disk that has already taken longer."""
        while (writer := self._writer) and (left := self._tried + seconds - monotonic()) > 0:
            writer.join(left)

    @property
    def warning(self) -> str:
        is_slow = self._writer is not None and monotonic() - self._tried > _SLOW
        cause = self._failure or 'the disk is too slow' * bool(is_slow or self._gap)
        if not (cause and self._path):
            return ''
        dropped = f', and {gap[1]} were dropped' if (gap := self._gap) else ''
        return f'event_log: {cause}; {len(self._waiting)} events wait in memory{dropped}'

    def _close_gap(self) -> None:
        assert self._gap
        (since, count), self._gap = self._gap, None
        self._waiting.append(Event(since, 'gap', f'{count} events could not be written'))

    def _write(self) -> None:
        while True:
            with _LOCK:
                if self._gap and not self._waiting:
                    self._close_gap()
                if not ((path := self._path) and (batch := list(islice(self._waiting, _BATCH)))):
                    self._writer = None
                    return
            lines = (json.dumps(event.record() | {'version': VERSION}) for event in batch)
            try:
                self._send(path, ''.join(f'{line}\n' for line in lines).encode())
            except OSError as error:
                self._failure, self._writer = f'cannot write {path}: {error.strerror}', None
                return
            with _LOCK:
                self._failure, self._tried = '', monotonic()
                for _ in batch:
                    self._waiting.popleft()

    def _send(self, path: str, data: bytes) -> None:
        stream, self._stream = self._stream, None  # one that fails is opened anew
        if not streams.is_stream(path):
            _append(expanded(path), data)
            return
        stream = stream if stream and stream.path == path else _Stream(path)
        streams.write_all(stream.descriptor, data)
        self._stream = stream


class _Stream:
    """It stays open while it is held, since the reader of a pipe takes a close for the end."""

    def __init__(self, path: str) -> None:
        self.path, self.descriptor = path, streams.open_stream(path)
        weakref.finalize(self, os.close, self.descriptor)


def _append(path: Path, data: bytes) -> None:
    """The file is opened each time, so others may move or delete it."""
    if path.is_file() and 0 < path.stat().st_size > MAX_BYTES - len(data):
        _rotate(path)
    with open(path, 'ab', buffering=0) as file:
        status = os.fstat(file.fileno())
        if status.st_size and not _ends_a_line(path):
            data = b'\n' + data  # as after a power cut
        try:
            streams.write_all(file.fileno(), data)
        except OSError:
            with suppress(OSError):  # a full disk takes part of a line
                file.truncate(status.st_size)
            raise


def _ends_a_line(path: Path) -> bool:
    with path.open('rb') as file:
        file.seek(-1, os.SEEK_END)
        return file.read() == b'\n'


def _rotate(path: Path) -> None:
    """Only as far as the first free number, so that one that was cut short costs no file."""
    newest = path.resolve()
    paths = [newest, *(Path(f'{newest}.{k}') for k in range(1, KEPT_FILES + 1))]
    free = next((k for k, path in enumerate(paths) if not path.exists()), KEPT_FILES)
    for k in reversed(range(free)):
        paths[k].replace(paths[k + 1])
    create_like(newest, paths[1])
