"""When input arrives that a program hands over with nothing but its stamp."""

import math
from collections import deque
from collections.abc import Iterator

from foa_ros.model.observations import TimedInput

_CALLER = 'the caller'


class Arrivals:
    """Input waits here, with its stamp as its time, until the present is known.

    One wrong stamp must not move the present, or all that follows would seem to be old. It arrives
    now instead, and the clocks judge it as they would in a node.
    """

    def __init__(self) -> None:
        self.present = -math.inf
        self.queue: deque[TimedInput] = deque()
        self._pacer: object = (
            None  # who last bore out the present; None while it rests on one frame
        )
        self._frame: object = None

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
        self.present, self._pacer = now, _CALLER

    def by_stamps(self, max_delay: float, patience: float) -> Iterator[TimedInput]:
        """For a caller who does not: the present follows the stamps.

        A leap of over `max_delay` counts if the next frame agrees, and waits for that frame unless
        it is within `patience`. Only the source that set the pace can take it back.
        """
        while self.queue:
            item, frame = self.queue[0], _frame_of(self.queue[0])
            lead = item.time - self.present
            is_back = lead < -max_delay and self._pacer in (None, frame[1])
            if is_back or max_delay < lead < math.inf:
                witness = next((other for other in self.queue if _frame_of(other) != frame), None)
                if witness is None and (is_back or (self._pacer and lead > patience)):
                    return
                seen = (witness or item).time
                if abs(seen - item.time) < abs(seen - self.present):
                    self.present, self._pacer = item.time, None
            elif lead >= 0:
                if lead < math.inf and frame != self._frame:
                    self._pacer = frame[1]
                self.present = item.time
            self._frame = frame
            yield self.queue.popleft()._replace(time=self.present)


def _frame_of(item: TimedInput) -> tuple[float, object]:
    return item.time, (item.camera, item.topic)
