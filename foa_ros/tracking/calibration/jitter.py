"""How much of a camera's noise shows from frame to frame, and whether its bearings have leapt.

Both come from the third difference of four rays in a row, which a smooth path does not have.
"""

import numpy as np

from foa_ros.fleet.errors import left_and_up
from foa_ros.model.arrays import Floats, Ints
from foa_ros.tracking.state.kalman import sums

_KEPT = 400  # samples
_CLIPPED, _LEAP = 3.0, 4.2  # times the noise
_LEAP_KEPT = 5.0  # seconds
_CAUTION = 4.0  # standard errors by which jitter must fall short, for the rest to be slow


def slow_part(variance: Floats | float, jitter: Floats | float, samples: Floats | int) -> Floats:
    """Of a stated variance, what jitter of that variance leaves unexplained."""
    return np.asarray(np.maximum(variance - jitter * (1 + _CAUTION / np.sqrt(samples + 1e-9)), 0))


class Jitter:
    """By the numbers of the cameras."""

    def __init__(self) -> None:
        self._moments = np.zeros((0, 3))  # samples, and the sums of their squares left and up
        self._tails: Floats = np.zeros((0, 7))
        self._leaps: list[tuple[float, int, float]] = []  # when, whose, and how many σ

    def slow_variances(self, numbers: Ints, stated: Floats) -> Floats:
        """Left and up. Until jitter has shown, that is all of the `stated` noise."""
        self._grow(numbers)
        samples, squares = self._moments[numbers, :1], self._moments[numbers, 1:]
        return slow_part(stated[:, None] ** 2, squares / (samples + 1e-9), samples)

    def note(self, rows: Floats, now: float) -> None:
        """Each row is a ray's track, camera, time, noise and direction."""
        rows = np.vstack([self._tails, rows])
        rows = rows[np.lexsort(rows[:, 2::-1].T)]
        follows = (np.diff(rows[:, :2], axis=0) == 0).all(axis=1) & (np.diff(rows[:, 2]) > 0)
        whole = np.flatnonzero(follows[:-2] & follows[1:-1] & follows[2:])
        is_tail = rows[:, 2] > now - 60.0
        is_tail[whole] = False
        self._tails, four = rows[is_tail], rows[whole[:, None] + np.arange(4)]
        self._grow(numbers := four[:, 0, 1].astype(int))
        gaps = np.diff(four[..., 2], axis=1)
        steps = np.diff(four[..., 4:], axis=1) @ left_and_up(four[:, 1, 4:]).transpose(0, 2, 1)
        steps *= (paces := gaps[:, 1:2] / gaps)[..., None]
        share = (gaps[:, 1] + gaps[:, 2]) / (gaps.sum(axis=1) + gaps[:, 1])
        first, last = share * paces[:, 0], (1 - share) * paces[:, 2]
        odd = steps[:, 1] - share[:, None] * steps[:, 0] - (1 - share[:, None]) * steps[:, 2]
        sizes = np.sqrt(first**2 + (1 + first) ** 2 + (1 + last) ** 2 + last**2)[:, None]
        noise = four[..., 3].max(axis=1, keepdims=True)
        squares = np.minimum(np.abs(odd / sizes), _CLIPPED * noise) ** 2
        self._moments += sums(np.hstack([noise * 0 + 1, squares]), numbers, len(self._moments))
        self._moments *= _KEPT / np.maximum(self._moments[:, :1], _KEPT)
        # A false ray leaps too, but then back.
        leaps, turns = np.linalg.norm([odd, steps[:, 2] - steps[:, 0]] / (sizes * noise), axis=2)
        rows_of_leaps = np.flatnonzero((leaps > _LEAP) & (turns < leaps / 2)).tolist()
        self._leaps = [leap for leap in self._leaps if now - leap[0] < _LEAP_KEPT]
        self._leaps += [(now, numbers[row], leaps[row]) for row in rows_of_leaps]

    def leaps(self, count: int) -> Floats:
        """Each camera's largest lately, in σ."""
        found = np.zeros(count)
        for _, number, size in self._leaps:
            found[number] = max(found[number], size)
        return found

    def interrupt(self, turns: Floats) -> None:
        """A camera's correction has changed by that angle, which is no leap."""
        self._tails = self._tails[turns[self._tails[:, 1].astype(int)] < self._tails[:, 3] / 2]

    def _grow(self, numbers: Ints) -> None:
        if (more := numbers.max(initial=-1) + 1 - len(self._moments)) > 0:
            self._moments = np.vstack([self._moments, np.zeros((more, 3))])
