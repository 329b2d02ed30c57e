"""One run: Gazebo, the bridge or the relay, the cue, the tracker and the assigner."""

import shutil
from pathlib import Path
from time import monotonic

from foa_ros.model.site import Site
from foa_ros.nodes.simulated.gazebo_bridge import bridge_executable
from foa_ros.sim.gazebo.folder import BRIDGE, SITE, WORLD
from scripts.gazebo.install import Gazebo
from scripts.gazebo.probe import Probe
from scripts.lab import Lab, Process

_PATIENCE = 120.0  # real seconds without a step of Gazebo's clock
_LATEST_CUE = 60.0  # simulated seconds
_TAIL = 0.5  # simulated seconds in which the last images and fixes arrive


class RunError(Exception):
    """The run gave no figures."""


def run(gazebo: Gazebo, folder: Path, site: Site, pixels: int, seconds: float) -> Probe:
    """Runs the world in `folder`, and leaves each process's log there."""
    # So that nothing lives on, even if this process is killed.
    tied = ['setpriv', '--pdeathsig', 'KILL'] if shutil.which('setpriv') else []
    site_file, config_file = str(folder / SITE), str(folder / BRIDGE)
    processes: dict[str, Process] = {}
    try:
        with Lab() as lab:
            probe = Probe(lab.node, site, pixels, seconds)
            for name in ('tracker', 'assigner', 'gazebo_cue'):
                processes[name] = lab.start(
                    f'{name}_node', host=tied, site=site_file, use_sim_time=name != 'gazebo_cue'
                )
            if gazebo.relay_variables is None:
                options = ['-r', f'__ns:={lab.namespace}', '-p', f'config_file:={config_file}']
                command = [*tied, str(bridge_executable()), '--ros-args', *options]
                processes['bridge'] = lab.run(command)
            else:
                host = [*tied, 'env', *map('='.join, gazebo.relay_variables.items())]
                processes['relay'] = lab.start(
                    'gazebo_relay_node', host=host, config_file=config_file
                )
            _wait_for_nodes(lab, processes)
            server = ['sim', '-s', '-r', '--headless-rendering', str(folder / WORLD)]
            processes['gazebo'] = lab.run([*tied, *gazebo.command, *server])
            _follow(lab, probe, processes)
    finally:
        for name, process in processes.items():
            (folder / f'{name}.log').write_text(process.output, encoding='utf-8')
    return probe


def _check_alive(processes: dict[str, Process]) -> None:
    for name, process in processes.items():
        if (status := process.popen.poll()) is not None:
            last = process.output.strip().rpartition('\n')[2]
            raise RunError(f'{name} ended with status {status}: {last}')


def _wait_for_nodes(lab: Lab, processes: dict[str, Process]) -> None:
    deadline = monotonic() + _PATIENCE
    while any(lab.status(name)['level'] is None for name in ('tracker', 'assigner')):
        _check_alive(processes)
        if monotonic() > deadline:
            raise RunError('the tracker or the assigner sent no diagnostics')
        lab.spin(0.1)


def _follow(lab: Lab, probe: Probe, processes: dict[str, Process]) -> None:
    deadline = monotonic() + _PATIENCE
    while (earlier := probe.now) < probe.end + _TAIL:
        lab.spin(0.1)
        _check_alive(processes)
        if probe.now > earlier:
            deadline = monotonic() + _PATIENCE
        elif monotonic() > deadline:
            raise RunError(f"Gazebo's clock stands still at {probe.now:.1f} s")
        if probe.start > probe.now > _LATEST_CUE:
            raise RunError('the cue never began: a camera, the tracker or the assigner is silent')
