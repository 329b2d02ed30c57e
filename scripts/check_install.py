"""`make check-install`: install the last commit in each way, and run the main job elsewhere."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from scripts.loopback import own_domain, stay_on_loopback

ROOT = Path(__file__).resolve().parents[1]
_MINOR_VERSIONS = range(10, 20)
_HUMBLE = (
    'numpy==1.21.5',
    'scipy==1.8.0',
    'matplotlib==3.5.1',
    'pyproj==3.3.0',
    'transforms3d==0.3.1',
    'openpyxl==3.0.9',
)
_HUMBLE_RASTERIO, _HUMBLE_GDAL = 'rasterio==1.2.10', 'libgdal=3.4'
# That rasterio has no wheel for Python 3.10, and its C calls a function that 3.10 dropped.
_DROPPED_FUNCTION = (
    '#define _PyGen_Send(generator, value) '
    'PyObject_CallMethod((PyObject *)(generator), "send", "(O)", (value) ? (value) : Py_None)\n'
)
_JAZZY = ('numpy==1.26.4', 'scipy==1.11.4', 'ros-rclpy[fastrtps]==7.1.6')
_KILTED = ('ros-rclpy[fastrtps]==9.1.2',)


class NotHereError(Exception):
    """This machine lacks what the check needs."""


def _python(minor: int) -> str | None:
    pyenv = Path(os.environ.get('PYENV_ROOT', '~/.pyenv')).expanduser()
    for path in [*pyenv.glob(f'versions/3.{minor}.*/bin/python'), shutil.which(f'python3.{minor}')]:
        if path and subprocess.run([path, '-V'], capture_output=True, check=False).returncode == 0:
            return str(path)
    return None


_SERVE_THE_PAGE = """
from urllib.request import ProxyHandler, build_opener
from foa_ros.console import board, server, settings
served = server.Server(settings.ConsoleSettings(port=0), board.Board(), print)
print(build_opener(ProxyHandler({})).open(served.address).read())
"""


class Machine:
    """A folder with a clone and an empty virtual environment. Commands run beside the clone."""

    def __init__(self, folder: Path, python: str | None) -> None:
        if python is None:
            raise NotHereError('that version of Python is not installed')
        self.folder, self.clone = folder, folder / 'src' / 'foa_ros'
        # A sourced ROS, or this checkout, must not lend the new environment anything.
        foreign = ('PYTHONPATH', 'LD_LIBRARY_PATH', 'AMENT_', 'COLCON_', '_ROS_WHEELS')
        self._variables = {k: v for k, v in os.environ.items() if not k.startswith(foreign)}
        self._variables['PATH'] = f'{folder}/venv/bin{os.pathsep}{os.environ["PATH"]}'
        self.run('git', 'clone', '--quiet', ROOT, self.clone)
        self.run(python, '-m', 'venv', 'venv')

    def run(self, *command: object, status: int = 0) -> str:
        done = subprocess.run(
            list(map(str, command)),
            cwd=self.folder,
            env=self._variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        assert done.returncode == status, f'{command} gave {done.returncode}:\n{done.stdout}'
        return done.stdout

    def install(self, *requirements: str) -> None:
        self.run('pip', 'install', '--quiet', *requirements)

    def solve_a_file(self) -> None:
        self.run('foa', 'generate', 'ring', '--output', 'yard.yaml')
        rows = json.loads(self.run('foa', 'solve', 'yard.yaml', '--json'))['assignments']
        assert [len(row['cameras']) for row in rows] == [2] * 8

    def run_the_nodes(self, programs: str = 'venv/bin', setup: str = 'true') -> None:
        script = self.clone / 'scripts' / 'first_assignment.py'
        self.run('sh', '-c', f'{setup} && python "{script}" {programs}')


def _with_and_without_ros(machine: Machine, source: str) -> None:
    machine.install(f'foa_ros @ {source}')
    machine.solve_a_file()
    for extra, command in (('ros', 'assigner_node'), ('plot', 'foa coverage yard.yaml')):
        (line,) = machine.run(*command.split(), status=2).splitlines()
        assert f'foa_ros[{extra}]' in line
    machine.install(f'foa_ros[ros] @ {source}')
    machine.run_the_nodes()
    assert 'foa_ros[console]' in machine.run('console_node', status=2)
    machine.install(f'foa_ros[console] @ {source}')
    assert '<title>foa_ros' in machine.run('python', '-c', _SERVE_THE_PAGE)


def wheel(folder: Path) -> None:
    machine = Machine(folder, sys.executable)
    machine.run('pip', 'wheel', '--quiet', '--no-deps', machine.clone)
    _with_and_without_ros(machine, next(folder.glob('*.whl')).as_uri())


def git(folder: Path) -> None:
    machine = Machine(folder, sys.executable)
    _with_and_without_ros(machine, f'git+file://localhost{machine.clone}')


def colcon(folder: Path) -> None:
    machine = Machine(folder, sys.executable)
    # This takes only the dependencies. Newer setuptools cannot do colcon's symlink install.
    machine.install(f'{machine.clone}[ros]', 'colcon-core', 'colcon-ros', 'setuptools<80')
    machine.run('pip', 'uninstall', '--yes', 'foa_ros')
    for flags in ([], ['--symlink-install']):
        machine.run('rm', '-rf', 'build', 'install')
        machine.run('colcon', 'build', '--paths', machine.clone, *flags)
        for file in [*machine.clone.glob('launch/*.py'), *machine.clone.glob('config/*')]:
            shared = folder / 'install/foa_ros/share/foa_ros' / file.relative_to(machine.clone)
            assert shared.is_file(), f'{shared} is missing'
        machine.run_the_nodes('install/foa_ros/lib/foa_ros', '. install/setup.sh')


def tested_with(minor: int | None, pins: tuple[str, ...], tests: str, folder: Path) -> None:
    """Without `minor`, on the newest Python here."""
    minors = reversed(_MINOR_VERSIONS) if minor is None else [minor]
    machine = Machine(folder, next(filter(None, map(_python, minors)), None))
    machine.install(f'{machine.clone}[ros,test]', *pins)
    machine.solve_a_file()
    machine.run_the_nodes()
    report = machine.run('python', '-m', 'pytest', '-q', '-n', 3, machine.clone / tests)
    print(f'  {machine.run("python", "-V").strip()}: {report.splitlines()[-1]}')


def _gdal_config(machine: Machine) -> Path:
    """Of Ubuntu 22.04's version if that can be had, and else of the system's."""
    if shutil.which('micromamba'):
        prefix = machine.folder / 'gdal'
        machine.run('micromamba', 'create', '-qy', '-p', prefix, '-c', 'conda-forge', _HUMBLE_GDAL)
        return prefix / 'bin' / 'gdal-config'
    if found := shutil.which('gdal-config'):
        return Path(found)
    raise NotHereError('neither micromamba nor gdal-config is installed')


def terrain(folder: Path) -> None:
    """On Ubuntu 22.04's rasterio, which has to be built."""
    machine = Machine(folder, _python(10))
    config, header = _gdal_config(machine), folder / 'dropped.h'
    header.write_text(_DROPPED_FUNCTION)
    extras = f'{machine.clone}[plot,formats]'
    machine.install(extras, 'pytest', 'hypothesis', 'wheel', *_HUMBLE)
    machine.run(
        *('env', f'GDAL_CONFIG={config}', f'CFLAGS=-O0 -w -include {header}'),
        f'LDFLAGS=-Wl,-rpath,{config.parents[1] / "lib"}',
        *('pip', 'install', '--quiet', '--no-build-isolation', _HUMBLE_RASTERIO, *_HUMBLE),
    )
    python = ('env', f'PROJ_LIB={config.parents[1] / "share" / "proj"}', 'python')
    machine.run(*python, '-c', 'import rasterio.warp')  # or the tests would skip
    tests = ('test/files/test_terrain_file.py', 'test/cli/test_surroundings.py')
    report = machine.run(*python, '-m', 'pytest', '-q', *(machine.clone / own for own in tests))
    print(f'  {_HUMBLE_RASTERIO}: {report.splitlines()[-1]}')


CHECKS: dict[str, Callable[[Path], None]] = {
    'wheel': wheel,
    'git': git,
    'colcon': colcon,
    'humble': partial(tested_with, 10, _HUMBLE, 'test'),
    'terrain': terrain,
    'jazzy': partial(tested_with, 12, _JAZZY, 'test/nodes'),
    'newest': partial(tested_with, None, _KILTED, 'test'),
}


def main() -> int:
    parser = argparse.ArgumentParser(prog='make check-install', description=__doc__)
    parser.add_argument('checks', nargs='*', metavar='CHECK', help=', '.join(CHECKS))
    names, failures = parser.parse_args().checks or list(CHECKS), 0
    if unknown := set(names) - set(CHECKS):
        parser.error(f'no check {unknown.pop()!r}; choose from: {", ".join(CHECKS)}')
    stay_on_loopback(own_domain())
    for name in names:
        try:
            with tempfile.TemporaryDirectory() as folder:
                CHECKS[name](Path(folder))
            print(f'{name}: passed', flush=True)
        except NotHereError as reason:
            print(f'{name}: skipped, as {reason}', flush=True)
        except AssertionError as failure:
            print(f'{name}: FAILED: {failure}', flush=True)
            failures += 1
    return 1 if failures else 0


if __name__ == '__main__':
    sys.exit(main())
