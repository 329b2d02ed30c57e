"""The files of a ROS 2 bag, read as far as they go, with notices of what is lost.

The files themselves are believed. metadata.yaml, which a recorder writes last, only says what
they should hold.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path

import yaml

from foa_ros.files.recordings.bag_storage import Channel, Message, Storage, zstd
from foa_ros.files.recordings.mcap_storage import McapStorage
from foa_ros.files.recordings.sqlite_storage import SqliteStorage
from foa_ros.model.names import first_few

Notify = Callable[[str], None]
_STORAGE = re.compile(r'(.*?)(?:_(\d+))?\.(?:mcap|db3)(?:\.zstd)?', re.IGNORECASE | re.DOTALL)


def is_storage(path: Path) -> bool:
    return bool(_STORAGE.fullmatch(path.name))


class Bag:
    """`path` is its folder, or one file. `scratch` is a folder for files that are unpacked."""

    def __init__(self, path: Path, scratch: Path, notify: Notify) -> None:
        if not path.exists():
            raise ValueError('there is no such file or folder')
        files, stated = _contents(path, notify) if path.is_dir() else ([path], Counter[str]())
        self._storages: dict[Path, Storage] = {}
        failures = []
        for file in files:
            try:
                self._storages[file] = _opened(file, scratch, notify)
            except (OSError, ValueError) as error:
                failures.append(f'{file} cannot be read: {getattr(error, "strerror", 0) or error}')
        if not self._storages:
            raise ValueError('; '.join(failures[:3]))
        for failure in failures:
            notify(f'{failure}; it is left out')
        storages = self._storages.values()
        self.channels = {channel for own in storages for channel in own.channels.values()}
        times = [time for own in storages for time in own.span or ()]
        self.start, self.end = min(times, default=0), max(times, default=0)
        for file, storage in self._storages.items():
            if storage.gaps:
                notify(f'{file} is {first_few([self._gap(*gap) for gap in storage.gaps])}')
        if losses := _losses(storages, stated):
            notify(f'{path}: {losses}; the rest is read')

    def messages(self, wanted: Collection[Channel]) -> Iterator[Message]:
        for storage in self._storages.values():
            yield from storage.messages(wanted)

    def _gap(self, *times: int | None) -> str:
        before, after = (None if t is None else f'{(t - self.start) / 1e9:.2f} s' for t in times)
        if after is None:
            return 'cut off or damaged' + (f' after {before}, and read up to there' * bool(before))
        return f'damaged between {before} and {after}' if before else 'damaged at its start'


def _contents(folder: Path, notify: Notify) -> tuple[list[Path], Counter[str]]:
    """Its files in their order, and how many messages each topic should have."""
    present = {file.name for file in folder.iterdir() if is_storage(file)}
    # Where a recorder was stopped while it compressed a file, the original is whole.
    present -= {f'{name}.zstd' for name in present}
    if not present:
        raise ValueError('it holds no .mcap or .db3 file')
    try:
        listed, stated = _metadata(folder / 'metadata.yaml')
    except (OSError, ValueError, yaml.YAMLError, LookupError, TypeError) as error:
        names = _in_order(folder, present, notify)
        lack = 'no' if isinstance(error, FileNotFoundError) else 'an unreadable'
        notify(f'{folder} has {lack} metadata.yaml, so its files are read as far as they go')
        return [folder / name for name in names], Counter()
    # A file may have been unpacked since.
    listed = [own if (own := name.removesuffix('.zstd')) in present else name for name in listed]
    if others := first_few(sorted(present - set(listed))):
        notify(f'{folder}: not in its metadata.yaml, and left out unless that is removed: {others}')
    return [folder / name for name in listed], stated


def _metadata(path: Path) -> tuple[list[str], Counter[str]]:
    facts, stated = yaml.safe_load(path.read_bytes())['rosbag2_bagfile_information'], Counter[str]()
    for topic in facts['topics_with_message_count']:
        stated[topic['topic_metadata']['name']] += int(topic['message_count'])
    if not (names := [Path(name).name for name in facts['relative_file_paths']]):
        raise ValueError('it lists no file')
    return names, stated


def _in_order(folder: Path, names: set[str], notify: Notify) -> list[str]:
    """A recorder numbers its files: `run_0.mcap`, `run_1.mcap` and so on."""
    parts = [(m[1], int(m[2] or 0), name) for name in names if (m := _STORAGE.fullmatch(name))]
    stems, numbers, ordered = zip(*sorted(parts), strict=True)
    if len(set(stems)) > 1 or len(set(numbers)) < len(numbers):
        raise ValueError(f'it holds several recordings; give one of {first_few(ordered)}')
    if missing := numbers[-1] - numbers[0] + 1 - len(numbers):
        notify(f'{folder} lacks {missing} of the files from {ordered[0]} to {ordered[-1]}')
    return list(ordered)


def _opened(file: Path, scratch: Path, notify: Notify) -> Storage:
    file.stat()  # SQLite would not say what is wrong
    if file.suffix.lower() == '.zstd':
        file = _unpacked(file, scratch / file.stem, notify)
    return McapStorage(file) if file.suffix.lower() == '.mcap' else SqliteStorage(file, scratch)


def _unpacked(file: Path, copy: Path, notify: Notify) -> Path:
    codec = zstd()
    with codec.open(file) as packed, copy.open('wb') as plain, suppress(EOFError, codec.ZstdError):
        while block := packed.read1(2**16):
            plain.write(block)
        return copy
    notify(f'{file} is cut off or damaged, and only its start can be unpacked')
    return copy


def _losses(storages: Collection[Storage], stated: Counter[str]) -> str:
    found, own_counts, nameless = Counter[str](), Counter[str](), 0
    for storage in storages:
        for number in storage.found | storage.stated:
            if channel := storage.channels.get(number):
                found[channel.topic] += storage.found[number]
                own_counts[channel.topic] += storage.stated[number]
            else:
                nameless += storage.found[number]
    stated = stated | own_counts
    if lost := stated - found:
        topics = [f'{count} of {stated[name]} on {name}' for name, count in lost.most_common()]
        return f'{lost.total()} of its {stated.total()} messages are lost ({first_few(topics)})'
    return f'{nameless} messages are lost with the name or type of their topic' if nameless else ''
