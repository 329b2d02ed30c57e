"""The least that a node can do: answer each detection with one prepared assignment."""

import sys
from contextlib import suppress

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray
from rclpy.executors import ExternalShutdownException
from sensor_msgs.msg import PointCloud2

from foa_ros import solve
from foa_ros.nodes.plumbing.assignments import AssignmentWriter
from foa_ros.nodes.plumbing.outgoing import header
from foa_ros.nodes.plumbing.qos import LATCHED, from_anyone
from foa_ros.sim.layouts import make_scene


def main(namespace: str, targets: str) -> None:
    rclpy.init(args=[])
    node = rclpy.create_node('echo', namespace=namespace)
    result = solve(make_scene('far', int(targets)), algorithm='interleave')
    answer = AssignmentWriter().message(header('map', 0), result, {})
    publisher = node.create_publisher(DiagnosticArray, 'echo/assignments', LATCHED)
    for kind, topic in ((PointCloud2, 'echo/target_points'), (PoseArray, 'echo/target_poses')):
        node.create_subscription(kind, topic, lambda _: publisher.publish(answer), from_anyone())
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == '__main__':
    main(*sys.argv[1:])
