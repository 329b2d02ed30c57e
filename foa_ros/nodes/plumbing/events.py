"""The `events` message: one status for each event."""

from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from foa_ros.model.events import Event
from foa_ros.nodes.plumbing.outgoing import header

TOPIC, DEPTH = 'events', 100


def events_message(frame: str, events: Sequence[Event]) -> DiagnosticArray:
    head = header(frame, max(round(events[0].time * 1e9), 0))
    return DiagnosticArray(header=head, status=list(map(_status, events)))


def _status(event: Event) -> DiagnosticStatus:
    values = {key: value for key, value in event.record().items() if key != 'message'}
    return DiagnosticStatus(
        level=DiagnosticStatus.WARN if event.is_warning else DiagnosticStatus.OK,
        name=event.target or event.camera,
        message=event.message,
        values=[
            KeyValue(key=key, value=str(value).lower() if isinstance(value, bool) else str(value))
            for key, value in values.items()
        ],
    )
