"""The `assignments` message: one status for each target."""

from collections.abc import Mapping
from string import ascii_lowercase

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Header

from foa_ros.model.result import UNTRACKED, Result

KEYS = ('camera_a', 'camera_b', 'angle')


class AssignmentWriter:
    """Refills the same status objects, which is several times faster than making new ones."""

    def __init__(self) -> None:
        self._statuses: list[DiagnosticStatus] = []
        self._angles: list[KeyValue] = []
        self._named: tuple[object, ...] = ()
        self.joined: Mapping[str, str] = {}  # as last given

    def message(self, head: Header, result: Result, joined: Mapping[str, str]) -> DiagnosticArray:
        """`joined` has the target of each camera beside a pair; a new pair outranks that."""
        self.joined = joined
        named = result.target_ids, result.camera_ids, result.pairs.tobytes(), result.reasons
        if (named, joined) != self._named:
            self._name(result)
            self._name_others(result)
            self._named = named, joined
        for entry, angle in zip(self._angles, result.angles.tolist(), strict=False):
            entry.value = repr(angle)
        return DiagnosticArray(header=head, status=self._statuses[: len(result.target_ids)])

    def _name(self, result: Result) -> None:
        """All but the angles: what most frames leave as it is."""
        while len(self._statuses) < len(result.target_ids):
            self._statuses.append(DiagnosticStatus(values=[KeyValue(key=key) for key in KEYS]))
            self._angles.append(self._statuses[-1].values[-1])
        cameras = (*result.camera_ids, '')
        rows = zip(self._statuses, result.target_ids, result.pairs.tolist(), strict=False)
        for status, target, (a, b) in rows:
            del status.values[len(KEYS) :]
            first, second, _ = status.values
            status.name, status.message = target, result.reasons.get(target, '')
            status.level = DiagnosticStatus.WARN if a == UNTRACKED else DiagnosticStatus.OK
            first.value, second.value = cameras[a], cameras[b]

    def _name_others(self, result: Result) -> None:
        pairs = result.assignments if self.joined else {}
        free = set(result.camera_ids).difference(*pairs.values()) if pairs else set()
        for camera, target in self.joined.items():
            if camera in free and target in pairs:
                values = self._statuses[result.target_ids.index(target)].values
                key = f'camera_{ascii_lowercase[len(values) - 1]}'
                values.append(KeyValue(key=key, value=camera))


def pairs_of(message: DiagnosticArray) -> dict[str, tuple[str, str]]:
    """The two cameras of each tracked target."""
    pairs = {}
    for status in message.status:
        values = {item.key: item.value for item in status.values}
        if values.get('camera_a') and values.get('camera_b'):
            pairs[status.name] = values['camera_a'], values['camera_b']
    return pairs
