"""Bags as power cuts, bad disks and newer recorders leave them."""

import random
import shutil
import sqlite3
import struct
import zlib
from contextlib import closing
from importlib.util import find_spec

import pytest
import yaml

from foa_ros.files.recordings.bag_storage import is_latched, zstd
from foa_ros.files.recordings.bags import BagReader
from foa_ros.model.faults import Faults
from foa_ros.model.site import Site
from support.bags import make, store

pytestmark = pytest.mark.skipif(not find_spec('rosbags'), reason='rosbags is not installed')
COUNT, PAGE, TOPIC, KIND = 600, 4096, '/target_poses', 'geometry_msgs/msg/PoseArray'
ALL = list(range(COUNT))
each_storage = pytest.mark.parametrize('storage', ['MCAP', 'SQLITE3'])


def serialised(number):
    """Its second pose shows whether a message is whole."""
    head = make('std_msgs/Header', make('builtin_interfaces/Time', 0, 0), 'map')
    level = make('geometry_msgs/Quaternion', 0, 0, 0, 1)
    pose = make('geometry_msgs/Pose', make('geometry_msgs/Point', number, 7, 8), level)
    return bytes(store().serialize_cdr(make('geometry_msgs/PoseArray', head, [pose] * 2), KIND))


def write(folder, storage, numbers=ALL, compression=None):
    """A message every 0.1 s. Returns the file."""
    from rosbags import rosbag2

    writer = rosbag2.Writer(folder, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection(TOPIC, KIND, typestore=store())
        for number in numbers:
            writer.write(connection, 10**18 + number * 10**8, serialised(number))
    return next(file for file in folder.iterdir() if file.suffix != '.yaml')


def read(path):
    """The numbers of the messages, and all that was told."""
    faults, notices = Faults(), []
    points = [
        item.content.positions for item in BagReader(path, Site(()), faults, notify=notices.append)
    ]
    assert all(own[:, 1:].tolist() == [[7, 8]] * 2 for own in points)
    return [int(own[0, 0]) for own in points], '\n'.join(notices + faults.take_log_lines(0.0))


def spoil(file, at, filling=bytes(PAGE)):
    with file.open('r+b') as opened:
        opened.seek(at)
        opened.write(filling)


def page_of(file, number):
    return file.read_bytes().index(serialised(number)) // PAGE * PAGE


def cut(file, share):
    file.write_bytes(file.read_bytes()[: int(file.stat().st_size * share)])


def record(kind, *parts):
    return struct.pack('<BQ', kind, sum(map(len, parts))) + b''.join(parts)


def sized(*texts):
    return b''.join(struct.pack('<I', len(text)) + text.encode() for text in texts)


def topic(number, name, kind, encoding, definition):
    schema = record(3, struct.pack('<H', number), sized(kind, encoding, definition))
    return schema + record(4, struct.pack('<HH', number, number), sized(name, 'cdr', ''))


def messages(numbers):
    heads = {n: struct.pack('<HIQQ', 1, 0, 10**18 + n * 10**8, 0) for n in numbers}
    return b''.join(record(5, head, serialised(n)) for n, head in heads.items())


def chunk(content, compression):
    import lz4.frame

    packed = {'zstd': zstd().compress, 'lz4': lz4.frame.compress, '': bytes}[compression](content)
    head = struct.pack('<QQQI', 0, 0, len(content), zlib.crc32(content))
    return record(6, head, sized(compression), struct.pack('<Q', len(packed)), packed)


def mcap(path, *records, definition=('unknown', '')):
    magic, own = b'\x89MCAP0\r\n', topic(1, TOPIC, KIND, *definition)
    start = magic + record(1, sized('ros2', '')) + own
    path.write_bytes(b''.join([start, *records, record(15, bytes(4)), record(2, bytes(20)), magic]))
    return path


@pytest.mark.parametrize(
    ('storage', 'compression'),
    [('MCAP', mode) for mode in (None, 'FILE', 'STORAGE')]
    + [('SQLITE3', mode) for mode in (None, 'FILE', 'MESSAGE')],
)
def test_a_sound_bag_is_read_whole_and_without_a_word(tmp_path, storage, compression):
    file = write(tmp_path / 'bag', storage, compression=compression)
    file = file.parent.rename(tmp_path / 'run #1?') / file.name
    assert read(file.parent) == read(file) == (ALL, '')


@each_storage
@pytest.mark.parametrize(
    'filling',
    [bytes(PAGE), b'\xff' * PAGE, random.Random(0).randbytes(PAGE)],
    ids=['zeros', 'ones', 'noise'],
)
def test_damaged_pages_cost_their_own_messages_which_are_counted(tmp_path, storage, filling):
    file = write(tmp_path / 'bag', storage)
    for page in (page_of(file, 150), page_of(file, 400)):
        spoil(file, page, filling)
    numbers, told = read(file.parent)
    lost = sorted(set(ALL) - set(numbers))
    assert numbers == sorted(set(numbers))
    assert {150, 400} <= set(lost)
    assert len(lost) <= 2 * (PAGE // len(serialised(0)))
    assert f'{len(lost)} of {COUNT} on {TOPIC}' in told
    assert f'damaged between {(lost[0] - 1) / 10:.2f} s and' in told
    assert read(file)[0] == numbers
    assert 'damaged between' in read(file)[1]


@each_storage
@pytest.mark.parametrize('metadata', [None, '', 'rosbag2_bagfile_information: {vers'])
def test_after_a_power_cut_a_bag_is_read_as_far_as_it_goes(tmp_path, storage, metadata):
    file = write(tmp_path / 'bag', storage)
    file.write_bytes(before := file.read_bytes()[: page_of(file, 400)])
    (file.parent / 'metadata.yaml').unlink()
    if metadata is not None:
        (file.parent / 'metadata.yaml').write_text(metadata)
    numbers, told = read(file.parent)
    assert numbers == ALL[: len(numbers)]
    assert 370 < len(numbers) <= 400
    assert 'metadata.yaml' in told
    assert f'cut off or damaged after {numbers[-1] / 10:.2f} s' in told
    assert file.read_bytes() == before


@each_storage
def test_a_message_whose_end_is_damaged_is_not_believed(tmp_path, storage):
    file = write(tmp_path / 'bag', storage)
    spoil(file, file.read_bytes().index(serialised(160)) + 40, bytes(512))
    numbers, told = read(file.parent)
    assert 160 not in numbers
    assert len(numbers) > COUNT - 30
    assert f'of its {COUNT} messages are lost' in told


def test_an_mcap_file_that_lost_its_first_page_takes_its_topics_from_its_last(tmp_path):
    spoil(file := write(tmp_path / 'bag', 'MCAP'), 0)
    numbers, told = read(file)
    assert numbers[-580:] == ALL[-580:]
    assert 'damaged at its start' in told


def test_an_sqlite_file_that_lost_its_first_page_has_its_remedy_named(tmp_path):
    spoil(file := write(tmp_path / 'bag', 'SQLITE3'), 0)
    with pytest.raises(ValueError, match=r'not a database.*\.recover'):
        read(file)


def test_messages_that_are_only_in_the_write_ahead_log_are_read(tmp_path):
    file = write(tmp_path / 'live', 'SQLITE3', [0])
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute('PRAGMA journal_mode = WAL')
        database.execute('INSERT INTO messages VALUES (2, 1, ?, ?)', [2 * 10**18, serialised(1)])
        folder = shutil.copytree(file.parent, tmp_path / 'left')
    before = {own: own.read_bytes() for own in folder.iterdir()}
    assert read(folder) == ([0, 1], '')
    assert {own: own.read_bytes() for own in folder.iterdir()} == before


@pytest.mark.parametrize('compression', ['zstd', 'lz4', ''])
def test_a_damaged_chunk_costs_only_itself(tmp_path, compression):
    chunks = [chunk(messages(range(n, n + 20)), compression) for n in (0, 20, 40)]
    chunks[1] = chunks[1][:-30] + b'spoilt' + chunks[1][-24:]
    numbers, told = read(mcap(tmp_path / 'a.mcap', *chunks))
    assert numbers == [*range(20), *range(40, 60)]
    assert told.endswith('a.mcap is damaged between 1.90 s and 4.00 s')


def test_chunks_that_overlap_are_read_in_the_order_of_time(tmp_path):
    path = mcap(tmp_path / 'a.mcap', chunk(messages([4, 1]), 'zstd'), messages([3, 0, 2]))
    assert read(path) == ([0, 1, 2, 3, 4], '')


def test_a_compressed_file_that_is_cut_off_gives_its_start(tmp_path):
    cut(file := write(tmp_path / 'bag', 'MCAP', range(3000), 'FILE'), 0.2)
    numbers, told = read(file.parent)
    assert numbers == list(range(len(numbers))) != []
    assert f'{3000 - len(numbers)} of its 3000 messages are lost' in told


@each_storage
@pytest.mark.parametrize('has_metadata', [True, False])
def test_a_split_bag_goes_on_after_a_file_that_is_missing_or_empty(tmp_path, storage, has_metadata):
    (folder := tmp_path / 'run').mkdir()
    files = [write(tmp_path / f'run_{n}', storage, [n]) for n in range(8, 13)]
    metadata = yaml.safe_load((files[0].parent / 'metadata.yaml').read_text())
    facts = metadata['rosbag2_bagfile_information']
    facts['relative_file_paths'] = [file.name for file in files]
    facts['topics_with_message_count'][0]['message_count'] = 5
    if has_metadata:
        (folder / 'metadata.yaml').write_text(yaml.safe_dump(metadata))
    cut(files[3], 0)
    for file in (files[0], *files[2:]):
        shutil.copy(file, folder)
    numbers, told = read(folder)
    assert numbers == [8, 10, 12]
    assert f'{files[3].name} cannot be read' in told
    assert ('2 of its 5 messages are lost' if has_metadata else 'lacks 1 of the files') in told


def test_a_folder_of_several_recordings_is_not_taken_for_one(tmp_path):
    for name in ('monday.mcap', 'tuesday.mcap'):
        mcap(tmp_path / name, messages([0]))
    with pytest.raises(ValueError, match=r'several recordings; give one of monday\.mcap'):
        read(tmp_path)


OTHERS = [
    ('/reset/_service_event', 'std_srvs/srv/SetBool_Event', 'ros2msg', 'bool data\n---\nbool ok'),
    ('/go/_action/feedback', 'nav2_msgs/action/Spin_FeedbackMessage', 'unknown', ''),
    ('/custom', 'acme/msg/Thing', 'ros2idl', 'module {{{'),
    ('/clash', 'std_msgs/msg/Header', 'ros2msg', 'int8 other'),
]


def test_the_definitions_of_other_topics_do_not_matter(tmp_path):
    others = [topic(number, *own) for number, own in enumerate(OTHERS, start=2)]
    assert read(mcap(tmp_path / 'a.mcap', *others, messages([0, 1]))) == ([0, 1], '')
    file = write(tmp_path / 'bag', 'SQLITE3', [0, 1])
    with closing(sqlite3.connect(file)) as database, database:
        for name, kind, *definition in OTHERS:
            database.execute("INSERT INTO topics VALUES (NULL, ?, ?, 'cdr', '', '')", [name, kind])
            query = "INSERT INTO message_definitions VALUES (NULL, ?, ?, ?, '')"
            database.execute(query, [kind, *definition])
    assert read(file.parent) == ([0, 1], '')


def test_a_needed_definition_is_read_as_idl_too_and_a_broken_one_gives_way(tmp_path):
    types = {
        'geometry_msgs/msg/PoseArray': 'std_msgs::msg::Header header; '
        'sequence<geometry_msgs::msg::Pose> poses;',
        'std_msgs/msg/Header': 'builtin_interfaces::msg::Time stamp; string frame_id;',
        'builtin_interfaces/msg/Time': 'int32 sec; uint32 nanosec;',
        'geometry_msgs/msg/Pose': 'geometry_msgs::msg::Point position; '
        'geometry_msgs::msg::Quaternion orientation;',
        'geometry_msgs/msg/Point': 'double x; double y; double z;',
        'geometry_msgs/msg/Quaternion': 'double x; double y; double z; double w;',
    }
    form = '=' * 80 + '\nIDL: {}\nmodule {} {{ module {} {{ struct {} {{ {} }}; }}; }};\n'
    idl = ''.join(form.format(name, *name.split('/'), own) for name, own in types.items())
    assert read(mcap(tmp_path / 'a.mcap', messages([5]), definition=('ros2idl', idl))) == ([5], '')
    numbers, told = read(mcap(tmp_path / 'b.mcap', messages([5]), definition=('ros2msg', '? ?')))
    assert numbers == [5]
    assert 'is read by the standard one' in told


def test_a_latched_topic_is_known_in_both_spellings():
    profiles = [f'- history: 1\n  durability: {own}\n' for own in (1, 'transient_local', 2)]
    assert list(map(is_latched, profiles)) == [True, True, False]
