"""The assigner's outputs for people, `markers` and tf, within a small share of its time."""

from time import monotonic

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from foa_ros.control import Plan
from foa_ros.fleet.fleet import Fleet
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.faults import FAILED_DRAWING
from foa_ros.nodes.plumbing.qos import LATCHED
from foa_ros.nodes.rviz.markers import Picture
from foa_ros.nodes.rviz.site_frames import SiteFrames

_PERIOD = 0.1
_QUIET = 0.6  # seconds without a solve
_SHARE = 0.05  # of the worker's time


class Display:
    def __init__(self, node: Node, names: TopicNames) -> None:
        self._markers = node.create_publisher(MarkerArray, 'markers', LATCHED)
        self._frames, self._picture = SiteFrames(node, names), Picture()
        self._due = self._solved = 0.0
        self._cost = _PERIOD * _SHARE

    def show(self, fleet: Fleet, plan: Plan, with_cameras: bool) -> None:
        """Right after a solve, where it delays no other; or in quiet times, as heads still turn."""
        if plan.has_solved:
            self._solved = monotonic()
        elif monotonic() - self._solved < _QUIET:
            return
        self._frames.publish(fleet, with_cameras, monotonic())
        if (began := monotonic()) < self._due or plan.decision is None:
            return
        if not self._markers.get_subscription_count():
            return
        try:
            self._markers.publish(self._picture.draw(fleet, plan))
        except Exception as error:  # noqa: BLE001 - a picture must not fail a solve
            fleet.faults.add(FAILED_DRAWING, f'the markers could not be drawn: {error!r}')
        # One stall, as for an import, must not freeze the picture for twenty times as long.
        self._cost = min(monotonic() - began, 3 * self._cost)
        self._due = began + max(_PERIOD, self._cost / _SHARE)
