"""Settings for all tests: seeded properties, and DDS on this machine only."""

import importlib
import logging
import os
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / 'test'), str(ROOT)]

from scripts.loopback import own_domain, stay_on_loopback

stay_on_loopback(own_domain())
os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')  # its idle threads spin, and slow the others
if os.environ.get('FOA_REQUIRE_ROS'):
    importlib.import_module('rclpy')

logging.getLogger('foa_ros').propagate = True  # launch_testing turns it off, and empties caplog

settings.register_profile(
    'seeded',
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get('FOA_EXAMPLES', '25')),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile('seeded')


@pytest.fixture(scope='session')
def data_folder():
    """The public California and UCY files, which are not part of the project."""
    folder = os.environ.get('FOA_DATA')
    if not folder or not Path(folder).is_dir():
        pytest.skip('set FOA_DATA to a folder with the California and UCY files')
    return Path(folder)


@contextmanager
def checked_lab(namespace=None):
    """Afterwards every node that still runs must stop on Ctrl-C with status 0 and no traceback."""
    from scripts.lab import Lab

    with Lab(namespace) as lab:
        yield lab
        running = [process for process in lab.processes if process.popen.returncode is None]
        nodes = [process.popen for process in running if 'foa_ros.nodes' in process.popen.args]
        # Again and again, as under `ros2 launch` and from an impatient user.
        lab.wait_for(
            lambda: all(node.poll() is not None for node in nodes),
            lambda: [node.send_signal(signal.SIGINT) for node in nodes],
        )
        endings = [(process.stop(), process.output) for process in running]
    for status, output in endings:
        assert status == 0, output
        assert 'Traceback' not in output


@pytest.fixture
def lab():
    with checked_lab() as lab:
        yield lab


@pytest.fixture(scope='module')
def shared_assigner():
    with checked_lab() as lab:
        yield lab.namespace, lab.start('assigner_node')


@pytest.fixture
def assigner(shared_assigner):
    """The one assigner of a test file, with a new probe in its namespace."""
    from support.fleet import SharedAssigner

    namespace, process = shared_assigner
    with checked_lab(namespace) as lab:
        yield SharedAssigner(lab, process)


if hasattr(pytest, 'version_tuple'):  # pytest 7 and newer

    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makemodule(module_path, parent):
        """launch_testing imports each file itself, and a skip there drops its whole folder."""
        if module_path.name.endswith('_launch.py'):
            return None
        return pytest.Module.from_parent(parent, path=module_path)
