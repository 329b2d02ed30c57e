"""The assigner's outputs for people: markers, tf and the page's picture, in little of its time."""

import math
from collections.abc import Callable
from functools import partial
from time import monotonic

from rclpy.node import Node
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from foa_ros.console.picture import OUTLINE_TOPIC, PICTURE_TOPIC, Pictures
from foa_ros.control import Plan
from foa_ros.fleet.fleet import Fleet
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.faults import FAILED_DRAWING, Faults
from foa_ros.nodes.plumbing.qos import LATCHED, without_events
from foa_ros.nodes.rviz.markers import LIFETIME, Picture
from foa_ros.nodes.rviz.site_frames import SiteFrames

_QUIET = 0.6  # seconds without a solve
_RVIZ, _PAGE = (0.1, 0.05), (0.19, 0.08)  # the least period, and the share of the worker's time
_LONGEST_PERIOD = 20.0


class _Pace:
    """At most once a period, and less often where a picture takes long."""

    def __init__(self, period: float, share: float, faults: Faults) -> None:
        self._least = self.period = period
        self._share, self._faults, self._due = share, faults, -math.inf

    def draw(self, work: Callable[[], object]) -> None:
        if (began := monotonic()) < self._due:
            return
        try:
            work()
        except Exception as error:  # noqa: BLE001 - a picture must not fail a solve
            self._faults.add(FAILED_DRAWING, f'a picture could not be drawn: {error!r}')
        # One stall, as for an import, must not freeze the picture for twenty times as long.
        wanted = min((monotonic() - began) / self._share, 3 * self.period, _LONGEST_PERIOD)
        self.period = max(self._least, wanted)
        self._due = max(self._due, began - self._least / 2) + self.period


class Display:
    def __init__(self, node: Node, names: TopicNames, faults: Faults) -> None:
        self._markers = node.create_publisher(MarkerArray, 'markers', LATCHED)
        self._page, self._outline = (
            node.create_publisher(String, topic, qos, event_callbacks=without_events())
            for topic, qos in ((PICTURE_TOPIC, 1), (OUTLINE_TOPIC, LATCHED))
        )
        self._frames, self._picture = SiteFrames(node, names), Picture()
        self._pictures = Pictures(
            node.get_name(), lambda m: node.resolve_service_name(names.topic(m, 'hold'))
        )
        self._of_rviz, self._of_page = _Pace(*_RVIZ, faults), _Pace(*_PAGE, faults)
        self._solved = 0.0

    def show(self, fleet: Fleet, plan: Plan, with_cameras: bool) -> None:
        self._pictures.note(plan.events)
        if self._page.get_subscription_count():
            self._of_page.draw(partial(self._for_page, fleet, plan, with_cameras))
        # Markers take longer, so they come right after a solve, where they delay no other.
        if plan.has_solved:
            self._solved = monotonic()
        elif monotonic() - self._solved < _QUIET:
            return
        anchor = self._picture.backdrop.anchor_for(fleet)
        self._frames.publish(fleet, with_cameras, anchor, monotonic())
        if self._markers.get_subscription_count():
            self._of_rviz.draw(partial(self._for_rviz, fleet, plan))

    def _for_rviz(self, fleet: Fleet, plan: Plan) -> None:
        lifetime = max(LIFETIME, 4 * self._of_rviz.period)
        self._markers.publish(self._picture.draw(fleet, plan, lifetime))

    def _for_page(self, fleet: Fleet, plan: Plan, with_cameras: bool) -> None:
        if outline := self._pictures.new_outline(fleet):
            self._outline.publish(String(data=outline))
        text = self._pictures.text(fleet, plan, with_cameras, self._of_page.period)
        self._page.publish(String(data=text))
