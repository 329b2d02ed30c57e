"""Time that never runs backwards, from a clock that may."""

from foa_ros.model.faults import CLOCK_JUMP, Faults

_WORTH_TELLING = 0.5  # seconds


class Timeline:
    """When a bag loops or a simulator restarts, ages carry on from where they were."""

    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self._latest: float | None = None
        self._offset = 0.0

    def at(self, clock: float) -> float:
        """By the clock as it has run since it last went back."""
        return clock + self._offset

    def advance(self, clock: float) -> float:
        if self._latest is not None and clock < self._latest:
            if self._latest - clock > _WORTH_TELLING:
                self._faults.add(CLOCK_JUMP, f'the clock went back {self._latest - clock:.1f} s')
            self._offset += self._latest - clock
        self._latest = clock
        return self.at(clock)
