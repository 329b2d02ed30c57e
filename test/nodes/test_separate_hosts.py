import pytest

from scripts import split_fleet


def test_a_robot_whose_link_is_cut_is_replaced_and_then_used_again():
    pytest.importorskip('rclpy', reason='ROS 2 is not installed')
    if reason := split_fleet.why_not():
        pytest.skip(reason)
    watchers = {stage: seen['watchers'] for stage, seen in split_fleet.run().items()}
    assert watchers == {
        'before': ['near', 'right'],
        'cut': ['far', 'right'],
        'mended': ['near', 'right'],
    }
