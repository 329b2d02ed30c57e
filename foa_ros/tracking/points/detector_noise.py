"""How far off a detector's positions are, learnt from what it reports."""

import math
import statistics
from collections import deque
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.tracking.calibration.jitter import slow_part

LEAST_NOISE = 0.1  # metres on each axis: a detector's point wanders over the object itself
_SAMPLES = 100
WATCHED = 16  # targets of each message that give samples
_MEDIAN_CHI_SQUARE = 2.366  # with three degrees of freedom
_OUTLYING = 3.0
_USUAL_ACCELERATION = 3.0

Point = Sequence[float]


class DetectorNoise:
    """From each position's distance off the chord between its neighbours, and off camera fixes.

    The first shows jitter alone; only the second shows a bias. Medians ignore false detections.
    """

    def __init__(self) -> None:
        self._trails: dict[Hashable, list[tuple[float, Point]]] = {}
        self._own_jitters: dict[Hashable, deque[float]] = {}
        self._jitters: deque[float] = deque(maxlen=_SAMPLES)
        self._is_motion: deque[bool] = deque(maxlen=_SAMPLES)
        self._offsets: deque[float] = deque(maxlen=_SAMPLES)
        self._lesson: tuple[float, Iterable[tuple[Hashable, Point]]] | None = None
        self._variance = self._jitter = 0.0
        self.is_exact = True  # as long as ordinary motion explains its positions
        self.heard, self.period = -math.inf, 0.0  # of its messages, by arrival
        self.last_survey = -math.inf  # the last message that would have shown any of its targets

    def sigma(self, guess: float) -> float:
        """On each axis. The `guess` fades as samples come, as does the doubt of the first few."""
        share = 0.5 ** (len(self._jitters) / 2)
        return max(math.sqrt(share * (guess**2 + self._variance) + self._variance), LEAST_NOISE)

    @property
    def is_untried(self) -> bool:
        return not self._jitters

    def slow_sigmas(self, sigmas: Floats) -> Floats:
        """Of these whole errors, the part that has not shown as jitter."""
        return np.sqrt(slow_part(sigmas**2, self._jitter, len(self._jitters)))

    def outlying_sigma(self, key: Hashable) -> float:
        """Of a target that jitters far more than the rest, as from a second detector; else 0."""
        own = statistics.median_low(self._own_jitters.get(key) or [0.0]) / _MEDIAN_CHI_SQUARE
        return math.sqrt(own) if own > _OUTLYING**2 * max(self._variance, LEAST_NOISE**2) else 0.0

    def note_message(self, now: float, is_about_one: bool) -> None:
        self.learn()
        self.last_survey = self.last_survey if is_about_one else now
        self.heard, self.period = now, now - self.heard if math.isfinite(self.heard) else 0.0

    def note(self, time: float, points: Iterable[tuple[Hashable, Point]]) -> None:
        """Positions, each with a key for its target, to `learn` from when there is time."""
        self._lesson = time, points

    def learn(self) -> None:
        if self._lesson is None:
            return
        (time, points), self._lesson = self._lesson, None
        for key, point in points:
            trail = self._trails.pop(key, [])
            if not trail or time > trail[-1][0]:
                trail = [*trail[-2:], (time, point)]
                if len(trail) == 3:
                    self._sample(key, trail)
            self._trails[key] = trail
        while len(self._trails) > 16 * WATCHED:
            del self._trails[oldest := next(iter(self._trails))]
            self._own_jitters.pop(oldest, None)
        self._estimate()

    def learn_offsets(self, distances: Iterable[float]) -> None:
        self._offsets.extend(distance**2 for distance in distances)
        self._estimate()

    def forget_offsets(self) -> None:
        self._offsets.clear()
        self._estimate()

    def _sample(self, key: Hashable, trail: list[tuple[float, Point]]) -> None:
        (start, first), (middle, point), (end, last) = trail
        share = (middle - start) / (end - start)
        off = math.dist(point, [a + share * (b - a) for a, b in zip(first, last, strict=True)])
        self._jitters.append(off**2 / (1 + share**2 + (1 - share) ** 2))
        self._own_jitters.setdefault(key, deque(maxlen=15)).append(self._jitters[-1])
        self._is_motion.append(
            off <= _USUAL_ACCELERATION / 2 * (middle - start) * (end - middle) + 0.01
        )

    def _estimate(self) -> None:
        self._jitter = statistics.median(self._jitters or [0.0]) / _MEDIAN_CHI_SQUARE
        offset = statistics.median_low(self._offsets or [0.0]) / _MEDIAN_CHI_SQUARE
        self._variance = max(self._jitter, offset)
        self.is_exact = 2 * sum(self._is_motion) >= len(self._is_motion)
