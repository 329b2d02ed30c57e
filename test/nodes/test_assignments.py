import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from foa_ros import Scene, Targets, solve
from foa_ros.nodes.plumbing.assignments import AssignmentWriter, pairs_of
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.sim.layouts import make_scene


def test_a_writer_that_is_used_again_writes_what_a_new_one_would():
    site, writer = make_scene('far', 4, 6), AssignmentWriter()
    cameras, targets = site.cameras.positions, site.targets.positions
    for scene in (
        site,
        Scene(cameras, targets + 0.1),
        Scene(cameras, Targets(targets, ids=list('abcd'))),
        Scene(cameras[::-1], targets[:2]),
        Scene(cameras, targets, min_baseline=500),
        Scene(cameras, targets, visible=[[False] * 6] * 4),
        site,
    ):
        result = solve(scene, algorithm='interleave')
        for joined in ({}, dict.fromkeys(result.camera_ids, result.target_ids[0]), {}):
            message = writer.message(header('map', 0), result, joined)
            assert message == AssignmentWriter().message(header('map', 0), result, joined)
            assert pairs_of(message) == result.assignments
