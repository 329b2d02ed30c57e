import unittest

import pytest

from support.launched import REPEATABLE, launched

# isort: split
import launch_testing

from scripts.lab import Lab
from support.fleet import check_against_library


@pytest.mark.launch_test
@launch_testing.parametrize('algorithm', ['interleave', 'ptas'])
def generate_test_description(algorithm):
    return launched('assigner.launch.py', params_file=REPEATABLE, algorithm=algorithm)


class TestRunning(unittest.TestCase):
    def test_the_assignments_are_the_library_s(self, namespace, algorithm):
        with Lab(namespace) as lab:
            lab.start('sim_node', scene='irregular', targets=4, cameras=12, lifetime=0)
            check_against_library(lab, algorithm, groups=2)
