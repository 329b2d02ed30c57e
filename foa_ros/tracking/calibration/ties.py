"""Believed cameras that were doubted together, since any of them might have been the crooked one.

One knock is likelier than several. So once one camera alone explains what has been learnt, the
others are believed again. The odds of that are the ratio of the densities of their having no error,
after the evidence and before (Savage and Dickey).
"""

import numpy as np

from foa_ros.fleet.errors import SIZE, TURN
from foa_ros.model.arrays import Floats, Ints
from foa_ros.tracking.calibration.error_filter import ErrorFilter, Lesson

_MOST_TIED, _PATIENCE = 6, 60.0  # cameras, and seconds
_LIKELY, _CLEAR = 3.0, 5.0  # log odds: against several knocks, and against another camera's
_SURE = 1e-4  # of its doubt, what is left to a camera that is believed again


class Ties:
    def __init__(self, errors: ErrorFilter) -> None:
        self._errors = errors
        self._ties: list[tuple[Ints, float]] = []

    def note(self, doubted: Ints, now: float) -> None:
        """Before they are doubted. New trouble voids the ties that these were in."""
        self._ties = [tie for tie in self._ties if not np.isin(tie[0], doubted).any()]
        if 1 < len(doubted) <= _MOST_TIED and not self._errors.is_doubted[doubted].any():
            self._ties.append((doubted, now))

    def innocent(self, now: float) -> Ints:
        cleared, ties, self._ties = [np.empty(0, int)], self._ties, []
        for numbers, since in ties:
            others = [np.delete(numbers, culprit) for culprit in range(len(numbers))]
            odds = np.array([self._odds_of_no_error(own) for own in others])
            second, best = np.argsort(odds)[-2:]
            if odds[best] > max(_LIKELY, odds[second] + _CLEAR):
                cleared.append(others[best])
            elif now - since < _PATIENCE:
                self._ties.append((numbers, since))
        return np.concatenate(cleared)

    def lesson(self, innocent: Ints) -> Lesson:
        """That they have no error, which tells all the more of the others."""
        weights = 1 / (_SURE * np.sqrt(self._errors.most[innocent]) + 1e-12)
        slopes: Floats = (weights[..., None] * np.eye(SIZE)).reshape(-1, 1, SIZE)
        values = -(weights * self._errors.means[innocent]).ravel()
        return Lesson(np.repeat(innocent, SIZE)[:, None], slopes, values)

    def _odds_of_no_error(self, numbers: Ints) -> float:
        errors, count = self._errors, len(numbers)
        whole = errors.covariances(numbers[None]).reshape(count, SIZE, count, SIZE)
        units = np.sqrt(errors.most[numbers, TURN]).ravel()
        after = whole[:, TURN, :, TURN].reshape(3 * count, -1) / units / units[:, None]
        means = errors.means[numbers, TURN].ravel() / units
        return float(-(np.linalg.slogdet(after)[1] + means @ np.linalg.solve(after, means)) / 2)
