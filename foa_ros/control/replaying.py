"""Run recorded input through a loop, and sum up how well it would have tracked."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from foa_ros.control.loop import Loop, Step
from foa_ros.control.plan import Decision
from foa_ros.model.events import ENTERED
from foa_ros.model.faults import REFUSED
from foa_ros.model.observations import Detections, Order, TimedInput, Tracks


def replay(
    loop: Loop, inputs: Iterable[TimedInput], tell: Callable[[Step], object] | None = None
) -> Iterator[tuple[float, Decision]]:
    """A decision for each order and each set of detections, at most `rate` a recorded second.

    `tell` gets every step.
    """
    for item in inputs:
        try:
            loop.see(item)
        except ValueError as error:
            loop.faults.add(REFUSED, str(error))
            continue
        if isinstance(item.content, Detections | Tracks | Order):
            if (step := loop.step(item.time)).failure:
                raise step.failure
            if tell:
                tell(step)
            if step.decision:
                yield item.time, step.decision


@dataclass
class Summary:
    """Each target counts once in each frame."""

    frames: int = 0
    first_time: float = 0.0
    last_time: float = 0.0
    present: int = 0
    tracked: int = 0
    located: int = 0  # tracked by a pair with a finite error
    error_sum: float = 0.0
    square_sum: float = 0.0
    worst_error: float = 0.0
    switches: int = 0
    most_cameras: int = 0
    returns: int = 0  # of a target that had been lost
    seen: set[str] = field(default_factory=set)
    entries: Counter[str] = field(default_factory=Counter)  # into each zone
    _last: set[str] = field(default_factory=set)

    def note(self, step: Step) -> None:
        self.entries.update(event.zone for event in step.events if event.kind == ENTERED)

    def add(self, time: float, decision: Decision) -> None:
        errors = decision.result.errors
        finite = errors[np.isfinite(errors)]
        self.first_time, self.last_time = self.first_time if self.frames else time, time
        self.frames += 1
        self.present += len(errors)
        self.tracked += len(errors) - len(decision.result.reasons)
        self.located += len(finite)
        self.error_sum += float(finite.sum())
        self.square_sum += float(finite @ finite)
        self.worst_error = max(self.worst_error, float(finite.max(initial=0.0)))
        self.switches += decision.switches
        self.most_cameras = max(self.most_cameras, len(decision.scene.cameras))
        ids = set(decision.result.target_ids)
        self.returns += len((ids - self._last) & self.seen)
        self.seen |= ids
        self._last = ids

    def figures(self) -> dict[str, float]:
        seconds, located = self.last_time - self.first_time, max(self.located, 1)
        return {
            'frames': self.frames,
            'seconds': seconds,
            'tracked_share': self.tracked / max(self.present, 1),
            'mean_error': self.error_sum / located,
            'rms_error': float(np.sqrt(self.square_sum / located)),
            'worst_error': self.worst_error,
            'switches': self.switches,
            'switches_per_minute': 60 * self.switches / seconds if seconds else 0.0,
        }
