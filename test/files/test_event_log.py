"""The event log on disks that are fine, full and stuck, and in a process that is killed."""

import json
import os
import subprocess
import sys
from time import monotonic, sleep

import pytest

from foa_ros import Event
from foa_ros.files import event_log
from foa_ros.files.event_log import EventLog, check_path
from support.manual import ROOT

PREAMBLE = """
import sys
from foa_ros.files import event_log
from foa_ros.model.events import Event
log = event_log.EventLog(sys.argv[1])
def add(first, last):
    log.add([Event(k, 'appeared', 'x' * 50) for k in range(first, last)])
    log.flush(30)
"""


def events(first, last):
    return [Event(k, 'appeared', f'{k} appeared') for k in range(first, last)]


def records(path):
    """Of all its files, oldest first."""
    files = sorted(path.parent.glob(f'{path.name}*'), reverse=True)
    return [json.loads(line) for file in files for line in file.read_text().splitlines()]


def until(condition):
    end = monotonic() + 45
    while not condition():
        assert monotonic() < end
        sleep(0.01)


def test_a_line_holds_what_applies_and_a_name_stays_one_line(tmp_path):
    log, name = EventLog(str(path := tmp_path / 'events.jsonl')), 'a"\n\u2028\udc80ü'
    log.add([Event(1.8e9, 'entered', 'in', name, 'yard', position=(1.23456, 2, 0), error=0.0)])
    log.flush(30)
    assert records(path) == [
        {'time': 1.8e9, 'utc': '2027-01-15T08:00:00.000Z', 'kind': 'entered', 'message': 'in'}
        | {'target': name, 'zone': 'yard', 'x': 1.235, 'y': 2, 'z': 0, 'error': 0, 'version': 1}
    ]


def test_rotation_keeps_the_newest_in_order_and_within_bounds(tmp_path, monkeypatch):
    monkeypatch.setattr(event_log, 'MAX_BYTES', 2000)
    log = EventLog(str(path := tmp_path / 'events.jsonl'))
    for first in range(0, 600, 6):
        log.add(events(first, first + 6))
        log.flush(30)
    times = [record['time'] for record in records(path)]
    assert times == list(range(600 - len(times), 600))
    assert len(sizes := [file.stat().st_size for file in tmp_path.iterdir()]) == 10
    assert 1500 < max(sizes) <= 2000


def test_a_killed_process_leaves_whole_lines_and_the_next_goes_on(tmp_path):
    code = PREAMBLE + 'event_log.MAX_BYTES = 200_000\nfor k in range(10**9): add(7 * k, 7 * k + 7)'
    path = tmp_path / 'events.jsonl'
    with subprocess.Popen([sys.executable, '-c', code, path], cwd=ROOT) as writer:
        try:
            until(path.with_suffix('.jsonl.2').exists)
        finally:
            writer.kill()
    log = EventLog(check_path(str(path)))
    log.add(events(-1, 0))
    log.flush(30)
    *times, last = (record['time'] for record in records(path))
    assert (times, last) == (list(range(times[0], times[0] + len(times))), -1)


def test_a_line_that_a_power_cut_tore_costs_no_other(tmp_path):
    (path := tmp_path / 'events.jsonl').write_text('{"ti')
    log = EventLog(check_path(str(path)))
    log.add(events(0, 1))
    log.flush(30)
    assert json.loads(path.read_text().splitlines()[1])['message'] == '0 appeared'


def test_a_disk_that_fills_in_mid_line_is_told_of_and_loses_nothing(tmp_path):
    code = f"""{PREAMBLE}
import resource
event_log._RETRY, before = 0, resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, before[1]))
add(0, 5), add(5, 20)
print(log.warning)
resource.setrlimit(resource.RLIMIT_FSIZE, before)
add(20, 22)
print(repr(log.warning))"""
    told = subprocess.check_output([sys.executable, '-c', code, path := tmp_path / 'log'], cwd=ROOT)
    assert told.decode().endswith("File too large; 15 events wait in memory\n''\n")
    assert [record['time'] for record in records(path)] == list(range(22))


def test_a_disk_that_hangs_stalls_nobody_and_what_was_dropped_is_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(event_log, 'MAX_WAITING', 10)
    os.mkfifo(pipe := tmp_path / 'pipe')  # opening it waits for a reader
    log = EventLog(check_path(str(pipe)))
    for first in range(0, 25, 5):
        log.add(events(first, first + 5))
        log.flush(0.05)
    assert log.warning.endswith('too slow; 10 events wait in memory, and 15 were dropped')
    reader, data = os.open(pipe, os.O_RDWR), b''
    while b'gap' not in data:
        data += os.read(reader, 10**5)
    os.close(reader)
    *kept, gap = map(json.loads, data.splitlines())
    assert [record['time'] for record in kept] == list(range(10))
    assert (gap['time'], gap['message']) == (10, '15 events could not be written')
    until(lambda: not log.warning)


def test_another_file_is_never_taken_for_the_log(tmp_path):
    (tmp_path / 'state.json').write_text('{"version": 1}')
    for name, cause in {'state.json': 'something else', '': 'a folder', 'a/b': 'not exist'}.items():
        with pytest.raises(ValueError, match=cause):
            check_path(str(tmp_path / name))
