"""Write a Gazebo world of a site, with the files for ros_gz_bridge and the nodes."""

import shlex
from argparse import ArgumentParser, Namespace

from foa_ros.cli import arguments as shared
from foa_ros.files.disk import expanded
from foa_ros.sim.gazebo.folder import FILES, write_folder
from foa_ros.sim.gazebo.settings import WorldSettings

EXAMPLES = (
    'yard.yaml --output yard_world',
    'yard.yaml --output yard_world --speed 8 --radius 20 --pixels 480',
)


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_site_arguments(parser)
    parser.set_defaults(folder_files=FILES)
    add, defaults = parser.add_argument, WorldSettings()
    add('-o', '--output', required=True, metavar='FOLDER', help=f'gets {", ".join(FILES)}')
    add = parser.add_argument_group('the world').add_argument
    for flag, metavar, default, meaning in (
        ('--speed', 'V', defaults.speed, 'of the targets, in metres a second'),
        ('--target-size', 'M', defaults.target_size, 'the diameter of a target'),
        ('--pixels', 'N', defaults.pixels, 'along each side of an image'),
    ):
        add(
            flag,
            type=type(default),
            default=default,
            metavar=metavar,
            help=f'{meaning} ({default})',
        )
    add('--radius', type=float, metavar='M', help="of the targets' circles (to suit the speed)")


def run(arguments: Namespace) -> None:
    settings = WorldSettings(
        arguments.speed, arguments.radius, arguments.target_size, arguments.pixels
    )
    if arguments.output in ('', '-'):
        raise ValueError('--output needs the name of a folder')
    folder = expanded(arguments.output)
    site = shared.read_site(arguments, may_move=not arguments.skip_bad_rows)
    built = write_folder(site, folder, settings, shared.notify)
    print(
        f'{folder}: {", ".join(FILES)} for {len(built.mounts)} cameras and '
        f'{len(built.targets)} targets. To run it:\n'
        f'  ros2 launch foa_ros gazebo_sim.launch.py world:={shlex.quote(str(folder))}'
    )
