"""The `assignments` message: one status for each target."""

import math

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Header

from foa_ros.model.result import Result

KEYS = ('camera_a', 'camera_b', 'angle')


class AssignmentWriter:
    """Refills the same status objects, which is several times faster than making new ones."""

    def __init__(self) -> None:
        self._statuses: list[DiagnosticStatus] = []

    def message(self, head: Header, result: Result) -> DiagnosticArray:
        count = len(result.target_ids)
        while len(self._statuses) < count:
            self._statuses.append(DiagnosticStatus(values=[KeyValue(key=key) for key in KEYS]))
        cameras, ok, warn = (*result.camera_ids, ''), DiagnosticStatus.OK, DiagnosticStatus.WARN
        rows = zip(
            self._statuses,
            result.target_ids,
            result.pairs.tolist(),
            result.angles.tolist(),
            strict=False,
        )
        for status, target, (a, b), angle in rows:
            first, second, measured = status.values
            status.name, status.message = target, result.reasons.get(target, '')
            status.level = warn if math.isnan(angle) else ok
            first.value, second.value, measured.value = cameras[a], cameras[b], repr(angle)
        return DiagnosticArray(header=head, status=self._statuses[:count])


def pairs_of(message: DiagnosticArray) -> dict[str, tuple[str, str]]:
    """The two cameras of each tracked target."""
    pairs = {}
    for status in message.status:
        values = {item.key: item.value for item in status.values}
        if values.get('camera_a') and values.get('camera_b'):
            pairs[status.name] = values['camera_a'], values['camera_b']
    return pairs
