"""Close the loop in Gazebo, and score it against Gazebo's truth."""

import argparse
import importlib.util
import os
import signal
import sys
from pathlib import Path

from foa_ros.files.options import ReadOptions
from foa_ros.files.sites.scene_file import load_site
from foa_ros.model import checks
from foa_ros.sim.gazebo.folder import SITE, write_folder
from foa_ros.sim.gazebo.settings import CUE_SECONDS, WorldSettings
from scripts.gazebo.install import MissingError, find_gazebo
from scripts.gazebo.pictures import save_views
from scripts.gazebo.scoring import score
from scripts.loopback import own_domain, stay_on_loopback

ROOT = Path(__file__).resolve().parents[2]


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog='python -m scripts.gazebo', description=__doc__)
    add = parser.add_argument
    add('--site', type=Path, default=ROOT / 'config' / 'gazebo_site.yaml')
    add('--speeds', type=float, nargs='+', default=[1.5, 12.0], help='one run for each')
    add('--radius', type=float, help="of the targets' circles")
    add('--pixels', type=int, default=WorldSettings.pixels, help='along each side of an image')
    add('--seconds', type=float, default=26.0, help='simulated, after the cue')
    add('--output', type=Path, default=Path('out/gazebo'), help='for worlds, logs and pictures')
    add('--install', type=Path, default=ROOT / '.gazebo', help='for what conda-forge has to give')
    return parser.parse_args()


def keep_gazebo_to_ourselves() -> None:
    """On loopback, and apart from any other Gazebo on this machine."""
    os.environ.pop('GZ_RELAY', None)
    os.environ |= {'GZ_IP': '127.0.0.1', 'GZ_PARTITION': f'foa_ros_{os.getpid()}'}


def main(arguments: argparse.Namespace) -> list[str]:
    """What is wrong, if anything."""
    seconds = checks.number(arguments.seconds, '--seconds', 1, 600)
    worlds = [
        WorldSettings(speed, arguments.radius, pixels=arguments.pixels)
        for speed in arguments.speeds
    ]
    site = load_site(arguments.site, ReadOptions(print))
    if importlib.util.find_spec('rclpy') is None:
        raise MissingError("Source a ROS 2 install, or pip install '.[ros]'.")
    gazebo = find_gazebo(arguments.install)
    stay_on_loopback(own_domain())
    keep_gazebo_to_ourselves()
    from scripts.gazebo.run import RunError, run

    link = 'ros_gz_bridge' if gazebo.relay_variables is None else 'the relay'
    print(f'Gazebo through {link}: cued for {CUE_SECONDS:g} s, then {seconds:g} s on pixels alone.')
    faults: list[str] = []
    for settings in worlds:
        name = f'{settings.speed:g} m/s'
        folder = arguments.output / f'speed_{settings.speed:g}'
        if (folder / SITE).resolve() == arguments.site.resolve():
            raise ValueError(f'{arguments.site} would be overwritten; choose another --output')
        built = write_folder(site, folder, settings, print)
        try:
            probe = run(gazebo, folder.resolve(), built, settings.pixels, seconds)
        except RunError as error:
            return [*faults, f'{name}: {error}; the logs are in {folder}']
        figures = score(probe.record, len(built.targets), probe.start, probe.end)
        save_views([mount.id for mount in built.mounts], probe.pictures, folder / 'cameras.png')
        strays = f', entries under unknown ids: {figures.strays}' if figures.strays else ''
        print(
            f'{name:>8}: held {figures.held:.1%}, located {figures.located:.1%}, median error '
            f'{figures.median_error:.3f} m (95%: {figures.high_error:.3f} m){strays}; '
            f'see {folder / "cameras.png"}',
            flush=True,
        )
        faults += [f'{name}: {fault}' for fault in figures.faults()]
    return faults


if __name__ == '__main__':
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)  # to stop the other processes first
    try:
        sys.exit('\n'.join(f'FAILED at {fault}' for fault in main(parse())) or 0)
    except (MissingError, ValueError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
