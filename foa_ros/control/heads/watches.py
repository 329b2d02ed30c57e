"""Which heads have arrived at their targets, so that the tracker may expect something of them."""

from collections.abc import Collection, Mapping

from foa_ros.control.heads.steering import Steering
from foa_ros.control.heads.tasks import Duty
from foa_ros.model.observations import Watching

_SLOW_TURN = 4.0  # seconds, for a head that neither reports nor has a stated speed


class Watches:
    def __init__(self) -> None:
        self._since: dict[tuple[str, str], float] = {}

    def of(
        self,
        pairs: Mapping[str, Collection[str]],
        steering: Steering,
        doubted: Collection[str],
        now: float,
    ) -> Watching:
        """A head that has been relieved owes nothing, unless it was relieved for missing."""
        targets = {c: t for c, t in steering.watched.items() if c in doubted} if doubted else {}
        targets |= steering.targets(Duty.SINGLE, Duty.RETRY, Duty.JOIN)
        targets |= {c: target for target, pair in pairs.items() for c in pair}
        self._since = {watch: self._since.get(watch, now) for watch in targets.items()}
        arrived = {}
        for (camera, target), since in self._since.items():
            is_there = head.is_on_target if (head := steering.heads.get(camera)) else None
            if is_there or (is_there is None and now - since > _SLOW_TURN):
                arrived[camera] = target
        return Watching({c: target for c, target in arrived.items() if c not in steering.aside})
