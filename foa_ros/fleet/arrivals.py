"""When input arrives that a program hands over with nothing but its stamp."""

import math
from collections import deque
from collections.abc import Iterator

from foa_ros.model.observations import TimedInput

_LONGEST_PAUSE = 100  # timeouts; a detector may fall silent while there is nothing to report


class Arrivals:
    """Input waits here, with its stamp as its time, until the present is known.

    One wrong stamp must not move the present, or all that follows would seem to be old. It arrives
    now instead, and the clocks judge it as they would in a node.
    """

    def __init__(self) -> None:
        self.present = -math.inf
        self.queue: deque[TimedInput] = deque()
        self._before: float | None = None  # the present before a leap, until that is borne out
        self._leaps: dict[object, float] = {}  # of each source whose last frame leapt
        self._pacer: object = None  # the source that last moved the present
        self._fell_to: float | None = None  # its first stamp since it fell behind
        self._is_told = self._has_cameras = False

    def latest(self, max_delay: float) -> float:
        """The present, as it will be once what waits has arrived; leaps apart."""
        times = (item.time for item in self.queue if item.time <= self.present + max_delay)
        return max([self.present, *times])

    def until(self, now: float) -> Iterator[TimedInput]:
        """All input, for a caller who says what time it is."""
        queue, self.queue = self.queue, deque()
        for item in sorted(queue, key=lambda item: item.time > now):
            self.present = min(max(self.present, item.time), now)
            yield item._replace(time=self.present)
        self.present, self._before, self._pacer, self._is_told = now, None, None, True

    def by_stamps(self, max_delay: float, timeout: float, may_wait: bool) -> Iterator[TimedInput]:
        """For a caller who does not: the present is the latest stamp, but for a lone leap."""
        while self.queue:
            time, source = frame = _frame_of(item := self.queue[0])
            self._has_cameras |= item.camera is not None
            if (lead := time - self.present) > max_delay:
                witness = next((other for other in self.queue if _frame_of(other) != frame), item)
                longest = timeout * (1 if self._has_cameras else _LONGEST_PAUSE)
                if time > self._leaps.get(source, time) and not self._is_told:
                    self._move(time, source)
                elif witness is item and may_wait and (self._is_told or longest < lead < math.inf):
                    return
                elif witness.time >= time - lead / 2:
                    self._move(time, source, before=self.present)
                if lead < math.inf:
                    self._leaps[source] = time
            elif lead >= -max_delay:
                if time != self._leaps.get(source):
                    self._leaps.pop(source, None)
                if lead > 0:
                    self._move(time, source)
            elif self._was_ahead(time, source, max(max_delay, timeout)):
                self._move(time, source)
            yield self.queue.popleft()._replace(time=self.present)

    def _move(self, time: float, source: object, before: float | None = None) -> None:
        self.present, self._pacer, self._before, self._fell_to = time, source, before, None

    def _was_ahead(self, time: float, source: object, patience: float) -> bool:
        """Whether input goes on from before the last leap, or its pacer has long gone back."""
        if (before := self._before) is not None:
            return before == -math.inf or time < (before + self.present) / 2
        if source != self._pacer:
            return False
        self._fell_to = time if self._fell_to is None else self._fell_to
        return time - self._fell_to > patience


def _frame_of(item: TimedInput) -> tuple[float, object]:
    return item.time, (item.camera, item.topic)
