"""Find a ros_gz_bridge that can talk to Gazebo Harmonic or newer."""

import os
from pathlib import Path

_OF_FORTRESS = b'libignition-transport'  # later releases call it libgz-transport


def bridge_executable() -> Path | None:
    """None also for one that is built for Fortress, as Humble's binary is: it hears nothing."""
    for prefix in filter(None, os.environ.get('AMENT_PREFIX_PATH', '').split(os.pathsep)):
        if (path := Path(prefix, 'lib', 'ros_gz_bridge', 'parameter_bridge')).is_file():
            libraries = Path(prefix, 'lib').glob('libros_gz_bridge*.so')
            return None if any(_OF_FORTRESS in own.read_bytes() for own in libraries) else path
    return None
