"""Our programs keep BLAS to one thread, however they are started."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(
    sys.platform != 'linux' or os.cpu_count() == 1, reason='it counts threads in /proc'
)
COUNT = '; import os, scipy.linalg; print(len(os.listdir("/proc/self/task")))'
PROGRAMS = {
    'foa': 'from foa_ros.cli.main import main; main(["solve"])',
    'node': 'from foa_ros.nodes.main import run; run("tracker_node")',
}


@pytest.mark.parametrize('program', PROGRAMS)
def test_a_program_starts_no_blas_threads(program, request):
    """Each refuses its arguments, once it has loaded all that it needs."""
    command = [sys.executable, '-c', PROGRAMS[program] + COUNT, '--ros-args', '--no-such-flag']
    plain = {name: value for name, value in os.environ.items() if '_NUM_THREADS' not in name}
    by_itself, as_told = (
        int(subprocess.check_output(command, env=plain | more, cwd=request.config.rootpath))
        for more in ({}, {'OPENBLAS_NUM_THREADS': '1'})
    )
    assert by_itself == as_told
