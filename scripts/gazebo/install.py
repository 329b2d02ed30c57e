"""Find Gazebo and a way to talk to it, and install from conda-forge what is missing."""

import os
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

from foa_ros.nodes.simulated.gazebo_bridge import bridge_executable

_PYTHON = f'{sys.version_info.major}.{sys.version_info.minor}'
# conda-forge's builds of Harmonic and of these bindings do not fit into one environment.
_SIMULATOR = ('gz-sim8',)
_BINDINGS = (f'python={_PYTHON}', 'gz-transport14-python', 'gz-msgs11-python')
_OLDEST_RELEASE = 8  # Harmonic


class MissingError(Exception):
    """Its text is one line that says what to install."""


@dataclass(frozen=True)
class Gazebo:
    command: list[str]  # that runs `gz`
    relay_variables: dict[str, str] | None  # None where ros_gz_bridge takes the relay's place


def find_gazebo(folder: Path) -> Gazebo:
    """What has to be installed goes into `folder`, once."""
    return Gazebo(_simulator(folder), None if bridge_executable() else _bindings(folder))


def _simulator(folder: Path) -> list[str]:
    if gz := shutil.which('gz'):
        # Gazebo Classic, and gz-tools without the simulator, are also called gz.
        answer = subprocess.run([gz, 'sim', '--versions'], capture_output=True, text=True)
        release = answer.stdout.partition('.')[0]
        if release.isdigit() and int(release) >= _OLDEST_RELEASE:
            return [gz]
    prefix = _environment(folder / 'sim', _SIMULATOR, 'Gazebo Harmonic or newer')
    # Not `micromamba run`, which would stand between Gazebo and the signals that end it. The ROS
    # wheels' libraries must not take the place of the environment's own.
    activate = 'for f in "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; do . "$f"; done; exec gz "$@"'
    path = os.pathsep.join([str(prefix / 'bin'), os.environ.get('PATH', os.defpath)])
    variables = ['-u', 'LD_LIBRARY_PATH', f'CONDA_PREFIX={prefix}', f'PATH={path}']
    return ['env', *variables, 'bash', '-c', activate, 'gz']


def _bindings(folder: Path) -> dict[str, str]:
    """The variables under which this Python imports the bindings."""
    system = Path('/usr/lib/python3/dist-packages')  # where apt puts them, unseen by a venv
    for variables in ({}, _on_path(sysconfig.get_path('purelib'), system)):
        if _imports_bindings(variables):
            return variables
    prefix = _environment(
        folder / f'python{_PYTHON}', _BINDINGS, "ros_gz_bridge or Gazebo's Python bindings"
    )
    variables = _on_path(prefix / 'lib' / f'python{_PYTHON}' / 'site-packages')
    # NumPy would load the system's C++ library first, which may be too old for the bindings.
    return variables | {'LD_PRELOAD': str(prefix / 'lib' / 'libstdc++.so.6')}


def _on_path(*folders: str | Path) -> dict[str, str]:
    root = Path(__file__).resolve().parents[2]
    parts = filter(None, [root, os.environ.get('PYTHONPATH'), *folders])
    return {'PYTHONPATH': os.pathsep.join(map(str, parts))}


def _imports_bindings(variables: dict[str, str]) -> bool:
    code = 'from foa_ros.sim.gazebo.bindings import load_bindings; load_bindings()'
    command = [sys.executable, '-c', code]
    return subprocess.run(command, env=os.environ | variables, capture_output=True).returncode == 0


def _environment(prefix: Path, packages: tuple[str, ...], need: str) -> Path:
    prefix = prefix.resolve()
    if not (is_whole := prefix / '.installed').exists():
        if not (micromamba := shutil.which('micromamba')):
            raise MissingError(f'Install {need}, or micromamba to have it set up from conda-forge.')
        print(f'Installing {" ".join(packages)} from conda-forge into {prefix}.', flush=True)
        shutil.rmtree(prefix, ignore_errors=True)  # what an interrupted install left
        options = ['--yes', '--quiet', '--override-channels', '--channel', 'conda-forge']
        if subprocess.run([micromamba, 'create', *options, '-p', prefix, *packages]).returncode:
            raise MissingError(f'micromamba failed. Try again, or install {need}.')
        is_whole.touch()
    return prefix
