"""A head that is relieved stays with its target until the others have it."""

from collections.abc import Mapping

from foa_ros.control.heads.head import Head
from foa_ros.control.heads.outlook import Outlook

_OVERLAP = 0.5  # seconds for which a relieved head stays on, after its successor has arrived
_LONGEST_OVERLAP = 10.0


class Relief:
    def __init__(self) -> None:
        self._last: dict[str, tuple[str, float, float]] = {}  # target, when released, until when

    @property
    def watched(self) -> dict[str, str]:
        """Each head's target, also where it only stays on."""
        return {camera: target for camera, (target, _, _) in self._last.items()}

    def note(self, targets: Mapping[str, str], now: float) -> None:
        """These heads are on duty."""
        self._last |= {camera: (target, now, now + _OVERLAP) for camera, target in targets.items()}

    def advance(self, outlook: Outlook, heads: Mapping[str, Head]) -> None:
        earlier, self._last, now = self._last, {}, outlook.now
        for camera, (target, released, until) in earlier.items():
            if (pair := outlook.pairs.get(target)) is None:
                until = released + 4 * _OVERLAP  # it may only flicker at the edge of its range
            elif camera in pair:
                continue
            elif not all(
                head.has_arrived and head.has_found for head in filter(None, map(heads.get, pair))
            ):
                until = min(now + _OVERLAP, released + _LONGEST_OVERLAP)
            if now < until and camera in outlook.columns and target in outlook.rows:
                self._last[camera] = target, released, until
