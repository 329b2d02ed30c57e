"""A bag's SQLite file. It is read by the rows' numbers, which lead on past a damaged page."""

import shutil
import sqlite3
from array import array
from bisect import bisect_left
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np

from foa_ros.files.recordings.bag_storage import Channel, Message, Storage, is_latched

_ROWS = (
    "SELECT id, topic_id, timestamp, typeof(topic_id) = 'integer' AND typeof(data) = 'blob' AND "
    "typeof(timestamp) = 'integer' FROM messages NOT INDEXED WHERE id >= ? ORDER BY id"
)
_MOST_ROWS = 2**36


class SqliteStorage(Storage):
    def __init__(self, path: Path, scratch: Path) -> None:
        super().__init__(path)
        self._address = f'{path.absolute().as_uri()}?immutable=1'
        if (log := Path(f'{path}-wal')).is_file() and log.stat().st_size:
            # The newest messages are only in the log, and to read that changes both files.
            folder = mkdtemp(dir=scratch)
            shutil.copyfile(log, Path(folder, log.name))
            self._address = Path(shutil.copyfile(path, Path(folder, path.name))).as_uri()
        try:
            with closing(self._connect()) as database:
                self.channels = _channels(database)
                self._rows = self._survey(database)
        except sqlite3.Error as error:
            raise ValueError(f"{error}; the sqlite3 program's .recover may save some") from None
        self.found.update(self._rows[:, 1].tolist())
        if len(self._rows):
            self.span = int(self._rows[0, 2]), int(self._rows[-1, 2])

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._address, uri=True)
        database.text_factory = lambda text: text.decode(errors='replace')
        database.execute('PRAGMA writable_schema = ON')  # or a file that is cut off is refused
        return database

    def _survey(self, database: sqlite3.Connection) -> np.ndarray:
        """The number, the channel and the time of each message, in the order of the times."""
        values, last = array('q'), None
        for row in _readable_rows(database):
            if row is None:
                if not self.gaps or self.gaps[-1][1] is not None:
                    self.gaps.append((last, None))
                continue
            if self.gaps and self.gaps[-1][1] is None:
                self.gaps[-1] = self.gaps[-1][0], row[2]
                continue  # a page fills backwards, so the damage may begin within this message
            values.extend(row[:3])
            last = row[2]
        rows = np.array(values, dtype=np.int64).reshape(-1, 3)
        return rows[np.argsort(rows[:, 2], kind='stable')]

    def messages(self, wanted: Collection[Channel]) -> Iterator[Message]:
        numbers = [number for number, channel in self.channels.items() if channel in wanted]
        with closing(self._connect()) as database:
            for row in self._rows[np.isin(self._rows[:, 1], numbers)]:
                number, channel, time = row.tolist()
                yield Message(time, self.channels[channel], _content(database, number))


def _content(database: sqlite3.Connection, number: int) -> bytes:
    with suppress(sqlite3.DatabaseError):  # a long message has pages of its own
        row = database.execute('SELECT data FROM messages WHERE id = ?', [number]).fetchone()
        return row[0] if row and isinstance(row[0], bytes) else b''
    return b''


def _channels(database: sqlite3.Connection) -> dict[int, Channel]:
    definitions = {}
    with suppress(sqlite3.DatabaseError):  # Humble writes none
        query = 'SELECT topic_type, encoded_message_definition FROM message_definitions'
        definitions = dict(database.execute(query).fetchall())
    rows = database.execute('SELECT * FROM topics')
    names = [column[0] for column in rows.description]
    topics = [dict(zip(names, row, strict=True)) for row in rows]
    return {
        topic['id']: Channel(
            str(topic['name']),
            str(topic['type']),
            str(definitions.get(topic['type'], '')),
            is_latched(str(topic.get('offered_qos_profiles'))),
        )
        for topic in topics
    }


def _readable_rows(database: sqlite3.Connection) -> Iterator[Any]:
    """With None for each stretch that is damaged."""
    start: int | None = 0
    while start is not None:
        try:
            for row in database.execute(_ROWS, [start]):
                if row[0] < start or not row[3]:
                    break
                start = row[0] + 1
                yield row
            else:
                return
        except sqlite3.DatabaseError:
            pass
        # Python's cursor reads one row ahead, and so keeps back the last one before the damage.
        if (row := _first_from(database, start)) and row[0] == start:
            start += 1
            yield row
        yield None
        start = _next_readable(database, start)


def _first_from(database: sqlite3.Connection, number: int) -> Any:
    with suppress(sqlite3.DatabaseError):
        row = database.execute(f'{_ROWS} LIMIT 1', [number]).fetchone()
        return row if row and row[0] >= number and row[3] else None
    return None


def _next_readable(database: sqlite3.Connection, damaged: int) -> int | None:
    """The steps grow slowly, so as not to leap over whole pages between two damaged ones."""
    low, high = damaged, damaged + 1
    while not _first_from(database, high):
        low, high = high, high + 1 + (high - damaged) // 32
        if high > damaged + _MOST_ROWS:
            return None
    return bisect_left(range(high), True, low + 1, key=lambda n: bool(_first_from(database, n)))
