"""For launch_testing tests, which need launch and the package built by colcon."""

import uuid
from pathlib import Path

import pytest

pytest.importorskip('launch_testing', reason='launch_testing comes only with a ROS 2 install')

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest

try:
    SHARE = Path(get_package_share_directory('foa_ros'))
except (PackageNotFoundError, OSError):
    pytest.skip('foa_ros is not built by colcon and sourced', allow_module_level=True)

REPEATABLE = str(Path(__file__).with_name('repeatable.yaml'))


def launched(launch_file, **arguments):
    """The description, and the namespace as context for its tests."""
    namespace = f'/launched_{uuid.uuid4().hex[:8]}'
    include = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(SHARE / 'launch' / launch_file)),
        launch_arguments={'namespace': namespace, **arguments}.items(),
    )
    return LaunchDescription([include, ReadyToTest()]), {'namespace': namespace}
