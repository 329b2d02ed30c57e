"""Which mounts are not as believed: a likelihood ratio test of a turn, for each camera."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from foa_ros.fleet.errors import SIZE, TURN
from foa_ros.model.arrays import Floats, Ints
from foa_ros.tracking.calibration.pieces import Pieces
from foa_ros.tracking.state.kalman import sums

KNOCK = math.radians(1.5)  # σ about each axis
REACH = 3.5 * KNOCK  # beyond which a ray is not taken for one of a crooked camera
_HORIZONS = (1, 2, 4, 8, 16)  # rounds
_DAMNING = 12.0  # log odds
_TROUBLED = 6.0  # of one piece's misfit, what a turn must explain for it to bear witness
_TELLING = 10.0  # information of a piece on a turn, in units of a knock, for it to be a test
_AGAINST, _MOST_CREDIT = -2, 8  # a piece that fits counts 1
_LATELY = 30.0  # seconds
_RIVAL, _RIVAL_SHARE = 6.0, 0.1  # by which another camera's odds may be lower, and it still suspect


class Knocks:
    """A row for each camera in each recent piece: the two, a verdict, and the cost of a turn."""

    def __init__(self) -> None:
        self._rounds: deque[Floats] = deque()
        self._pieces = 0
        self._credit: dict[int, int] = {}  # by the verdicts of older rounds
        self._found: dict[int, float] = {}  # when each was found crooked, lately

    def note(self, batches: Sequence[Pieces], now: float) -> None:
        """One round's pieces, beyond the doubt that is known."""
        rows = [np.empty((0, 15))]
        for batch in batches:
            (count, k), runs = batch.numbers.shape, np.arange(batch.numbers.shape[1])
            own = batch.information.reshape(count, k, SIZE, k, SIZE)[:, runs, TURN, runs, TURN]
            pulls = batch.pulls.reshape(-1, SIZE)[:, TURN]
            costs = np.hstack([own.swapaxes(0, 1).reshape(-1, 9), pulls])
            pieces = np.repeat(self._pieces + np.arange(count), k)
            is_tested = costs[:, :9:4].sum(axis=1) * KNOCK**2 > _TELLING
            verdicts = np.where(_explained(costs)[0] > _TROUBLED, _AGAINST, is_tested)
            rows.append(np.column_stack([pieces, batch.numbers.ravel(), verdicts, costs]))
            self._pieces += count
        self._rounds.append(np.vstack(rows))
        if len(self._rounds) > _HORIZONS[-1]:
            self._credit = self._credit_after(self._rounds.popleft())
        self._found = {number: time for number, time in self._found.items() if now - time < _LATELY}

    @property
    def troubled(self) -> Ints:
        """In the last round."""
        rows = self._rounds[-1] if self._rounds else np.empty((0, 3))
        return np.asarray(rows[rows[:, 2] < 0, 1].astype(int))

    def culprits(self, leaps: Floats) -> list[int]:
        """`leaps` has the size of each camera's, which may tell between rivals."""
        found: list[int] = []
        for horizon in _HORIZONS:
            while more := self._likeliest(np.vstack([*self._rounds][-horizon:]), leaps):
                found += more
                self.forget(np.array(more))
        return found

    def are_the_rule(self, found: Ints, now: float) -> bool:
        """Whether, with these, more cameras were found crooked lately than have been borne out."""
        self._found |= dict.fromkeys(found.tolist(), now)
        return len(self._found) > max(len(self.borne_out() - self._found.keys()), 1)

    def borne_out(self) -> set[int]:
        credit = self._credit_after(np.vstack([np.empty((0, 15)), *self._rounds]))
        return {number for number, own in credit.items() if own > 1}

    def forget(self, numbers: Ints) -> None:
        """The trouble that these cameras had a part in."""
        for turn in range(len(self._rounds)):
            rows = self._rounds[turn]
            is_theirs = np.isin(rows[:, 1], numbers)
            troubled = rows[np.isin(rows[:, 0], rows[is_theirs, 0]) & (rows[:, 2] < 0), 0]
            self._rounds[turn] = rows[~(is_theirs | np.isin(rows[:, 0], troubled))]
        self._credit |= dict.fromkeys(numbers.tolist(), 0)

    def clear(self, numbers: Ints) -> None:
        """They were not crooked after all."""
        self._found = {n: time for n, time in self._found.items() if n not in numbers}

    def _credit_after(self, rows: Floats) -> dict[int, int]:
        credit = dict(self._credit)
        for number, verdict in rows[:, 1:3].astype(int).tolist():
            credit[number] = min(max(credit.get(number, 0) + verdict, 0), _MOST_CREDIT)
        return credit

    def _likeliest(self, rows: Floats, leaps: Floats) -> list[int]:
        """Of those that would explain the same: one that leapt, or was found before; else all."""
        numbers, count, is_troubled = rows[:, 1].astype(int), len(leaps), rows[:, 2] < 0
        troubled, pieces = (np.bincount(numbers, w, count) for w in (is_troubled, None))
        if not (is_suspect := (troubled >= 2) & (2 * troubled > pieces)).any():
            return []
        # One piece alone may be of two targets.
        alone, worst = np.zeros(len(rows)), np.zeros(count)
        alone[is_troubled] = _explained(rows[is_troubled, 3:])[0]
        np.maximum.at(worst, numbers, alone)
        is_suspect &= np.bincount(numbers, alone, count) - worst > 2 * _DAMNING
        explained, price = _explained(sums(rows[:, 3:], numbers, count))
        odds = (explained - price) / 2
        best = np.where(is_suspect, odds, -np.inf).argmax()
        if not is_suspect[best] or odds[best] < _DAMNING:
            return []
        others = np.unique(numbers[np.isin(rows[:, 0], rows[is_troubled & (numbers == best), 0])])
        others = others[odds[others] > _RIVAL_SHARE * odds[best]]
        if leaps[others].any():
            return [int(others[leaps[others].argmax()])]
        rivals = others[odds[others] >= (1 - _RIVAL_SHARE) * odds[best] - _RIVAL].tolist()
        return [number for number in rivals if number in self._found] or rivals


def _explained(costs: Floats) -> tuple[Floats, Floats]:
    """By how much the best turn lowers the misfit, and what its freedom costs."""
    growth, pulls = costs[:, :9].reshape(-1, 3, 3) * KNOCK**2 + np.eye(3), costs[:, 9:] * KNOCK
    turns = np.linalg.solve(growth, pulls[..., None])[..., 0]
    return (turns * pulls).sum(axis=1), np.linalg.slogdet(growth)[1]
