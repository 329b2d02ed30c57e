import unittest

import pytest

from support.launched import REPEATABLE, launched

# isort: split
import launch_testing

from scripts.lab import Lab
from support.fleet import check_against_library


@pytest.mark.launch_test
@launch_testing.parametrize('algorithm', ['', 'ptas'])
def generate_test_description(algorithm):
    return launched('frontier_sim.launch.py', params_file=REPEATABLE, algorithm=algorithm)


class TestRunning(unittest.TestCase):
    def test_the_assignments_are_the_library_s(self, namespace, algorithm):
        with Lab(namespace) as lab:
            check_against_library(lab, algorithm or 'interleave', groups=2)
            lab.wait_for(lambda: lab.status('triangulator')['level'])


@launch_testing.post_shutdown_test()
class TestStopped(unittest.TestCase):
    def test_every_node_stopped_with_status_zero(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
