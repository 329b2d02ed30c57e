"""The qualities of service that the nodes use."""

from functools import cache

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@cache
def from_anyone(depth: int = 1) -> QoSProfile:
    """Best effort and volatile, which matches every kind of publisher."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def without_events() -> PublisherEventCallbacks:
    """Each publisher's default event handler would slow every spin of the executor."""
    return PublisherEventCallbacks(use_default_callbacks=False)


def without_subscription_events() -> SubscriptionEventCallbacks:
    return SubscriptionEventCallbacks(use_default_callbacks=False)
