"""Every kind of place that an output can go to."""

import json
import os
import resource
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from foa_ros.cli.main import main
from foa_ros.files import disk, event_log
from foa_ros.model.events import Event

# Each command up to the name of its output, and how that output starts.
COMMANDS = {
    'solve --csv': ('solve site.yaml --csv', 'target,camera_a'),
    'solve --geojson': ('solve site.yaml --geojson', '{\n  "type"'),
    'track': ('track bearings.csv site.yaml --csv', 'time,id,x'),
    'replay': ('replay tracks.csv site.yaml --event-log', '{"time"'),
    'generate': ('generate --targets 1 --output', 'version: 1'),
}
each_command = pytest.mark.parametrize(('command', 'start'), COMMANDS.values(), ids=COMMANDS)


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """As `foa`, but it also sees what is written to the descriptors."""
    monkeypatch.chdir(tmp_path)
    Path('site.yaml').write_text(
        'origin: {latitude: 48, longitude: 11}\n'
        'cameras: [{id: west, position: [0, 0, 5]}, {id: east, position: [40, 0, 5]}]\n'
        'targets: [{position: [20, 20]}]'
    )
    Path('bearings.csv').write_text('time,camera,pan,tilt,target\n0,west,45,-9,a\n0,east,135,-9,a')
    Path('tracks.csv').write_text('time,id,x,y\n0,a,20,20\n1,b,21,20')

    def run(command, status=0):
        actual, told = main(command.split()), capfd.readouterr()
        assert actual == status, told.err
        return told

    return run


@each_command
@pytest.mark.parametrize('name', ['-', '/dev/stdout', '/dev/fd/1', 'link'])
def test_standard_output_gets_the_file_and_nothing_else(run, command, start, name):
    Path('link').symlink_to('/dev/stdout')
    kept = 'kept.yaml' if 'generate' in command else 'kept'
    run(f'{command} {kept}')
    printed = run(f'{command} {name}').out
    assert printed.startswith(start)
    assert printed == Path(kept).read_text()
    assert not Path('-').exists()


@each_command
def test_an_open_descriptor_is_appended_to(run, command, start):
    Path('log').write_text('earlier\n')
    with open('log', 'a') as log:
        run(f'{command} /dev/fd/{log.fileno()}')
    assert Path('log').read_text().startswith(f'earlier\n{start}')
    assert start in run(f'{command} /dev/stderr').err


@each_command
def test_a_pipe_gets_all_and_stays_a_pipe(run, command, start):
    os.mkfifo('pipe')
    arguments = [sys.executable, '-m', 'foa_ros.cli', *command.split(), 'pipe']
    with subprocess.Popen(['timeout', '120', 'cat', 'pipe'], stdout=subprocess.PIPE) as reader:
        subprocess.run(arguments, capture_output=True, check=True, timeout=120)
        heard = reader.communicate()[0].decode()
    assert heard.startswith(start)
    assert heard == run(f'{command} -').out
    assert Path('pipe').is_fifo()


@each_command
def test_a_full_disk_and_a_closed_descriptor_are_one_line(run, command, start):
    for name, cause in (('/dev/full', 'No space left'), ('/dev/fd/987', 'Bad file descriptor')):
        told = run(f'{command} {name}', status=2)
        assert f'cannot write {name}: {cause}' in told.err.splitlines()[-1]
        assert start not in told.out


def test_the_summary_gives_way_to_standard_error_and_json_does_not(run):
    assert 'predicted error' in run('track bearings.csv site.yaml --csv -').err
    told = run('track bearings.csv site.yaml --csv /dev/stdout --json', status=2)
    assert 'only one of --json and --csv' in told.err
    assert json.loads(run('solve site.yaml --csv /dev/null --json').out)['assignments']


def test_a_private_file_is_never_readable_by_others_and_a_link_stays(tmp_path):
    (real := tmp_path / 'real').write_text('old')
    real.chmod(0o600)
    (link := tmp_path / 'link.png').symlink_to(real)
    with disk.written_whole(link) as draft:
        assert (stat.S_IMODE(draft.stat().st_mode), draft.suffix) == (0o600, '.png')
        draft.write_text('new')
    assert link.is_symlink()
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == ('new', 0o600)


def test_a_private_event_log_stays_so_when_it_is_rotated(tmp_path, monkeypatch):
    monkeypatch.setattr(event_log, 'MAX_BYTES', 10)
    (path := tmp_path / 'log').write_text('{"time": 0}\n')
    path.chmod(0o600)
    log = event_log.EventLog(str(path))
    log.add([Event(1.0, 'gap', 'any')])
    log.flush(60)
    assert [stat.S_IMODE(file.stat().st_mode) for file in tmp_path.iterdir()] == [0o600] * 2


@pytest.mark.parametrize(
    'command', ['solve site.yaml --csv out.csv', 'solve site.yaml --plot out.png', 'gazebo']
)
def test_a_write_that_fails_half_way_leaves_the_old_files(run, command):
    command = command.replace('gazebo', 'gazebo site.yaml --output world')
    run(command)
    before = {path: path.read_bytes() for path in Path().rglob('*') if path.is_file()}
    done = subprocess.run(
        [sys.executable, '-B', '-m', 'foa_ros.cli', *command.split()],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 2
    assert 'File too large' in done.stderr.splitlines()[-1]
    assert {path: path.read_bytes() for path in Path().rglob('*') if path.is_file()} == before


@pytest.mark.parametrize('name', ['site.yaml', 'bridge.yaml', 'world.sdf'])
def test_gazebo_replaces_only_what_it_wrote(run, name):
    run('gazebo site.yaml --output world')
    first = Path('world/world.sdf').read_text()
    run('gazebo site.yaml --output world --speed 5')
    assert Path('world/world.sdf').read_text() != first
    own = Path('world', name)
    for text in ('mine', f'\n{own.read_text()}'):
        own.write_text(text)
        before = {path: path.read_text() for path in Path('world').iterdir()}
        assert f'{own} was not written by' in run('gazebo site.yaml --output world', status=2).err
        assert {path: path.read_text() for path in Path('world').iterdir()} == before


def test_gazebo_replaces_an_earlier_version_s_folder_unless_its_site_is_the_user_s(run):
    run('gazebo site.yaml --output world')
    for speed, comment, status in ((5, '', 0), (6, '# mine\n', 2)):
        for path in Path('world').iterdir():
            lines = path.read_text().splitlines(keepends=True)[:-1]
            path.write_text(''.join(lines) + comment * (path.name == 'site.yaml'))
        run(f'gazebo site.yaml --output world --speed {speed}', status=status)
    assert Path('world/site.yaml').read_text().endswith('# mine\n')


@pytest.mark.skipif(not Path('/dev/full').exists(), reason='there is no /dev/full')
@pytest.mark.parametrize('flags', [[], ['--json'], ['--csv', '-']])
def test_a_full_disk_under_standard_output_is_one_line(run, flags):
    with Path('/dev/full').open('w') as full:
        command = [sys.executable, '-m', 'foa_ros.cli', 'solve', 'site.yaml', *flags]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert done.returncode == 2
    assert done.stderr.count('\n') == 1
    assert 'No space left' in done.stderr
