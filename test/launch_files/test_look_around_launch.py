import unittest

import pytest

from support.launched import launched

# isort: split
from scripts.lab import Lab
from support.fleet import Fleet


@pytest.mark.launch_test
def generate_test_description():
    return launched('frontier_sim.launch.py', scene='ring', algorithm='auto', look_around='true')


class TestRunning(unittest.TestCase):
    def test_the_assigner_tracks_without_hearing_the_truth(self, namespace):
        with Lab(namespace) as lab:
            fleet = Fleet(lab, None, None)
            fleet.until(lambda: len(fleet.pairs) >= 5)
            assert lab.node.count_subscribers(f'{namespace}/target_points') == 0
