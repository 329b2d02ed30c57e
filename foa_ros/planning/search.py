"""Choose cameras by their scores: all subsets where that is cheap, and else iterated local search.

A descent swaps one camera at a time for the best other. One camera alone sees nothing, so no swap
opens a second valley or room. A kick does: it brings in a few cameras that see one spot, together.
Effort is counted and not timed, so the same input gives the same answer.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from foa_ros.planning.scores import Scores

_WORK, _KICKS = 1.2e9, 300  # at an effort of 1, the search ends with either
_LARGEST_KICK = 4
_PATIENCE = 30  # kicks without a gain, after which it starts anew
_TIE = 1e-11


@dataclass
class Search:
    """For `count` cameras beside the fixed ones and those that are `kept`."""

    scores: Scores
    count: int
    kept: Sequence[int] = ()
    effort: float = 1.0
    seed: int = 0
    tell: Callable[[float], object] = float  # gets the share that is done
    _kicks: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self._rng, self._began = np.random.default_rng(self.seed), self.scores.work
        # Where nothing is bought yet, the camera that sees the most is the best guess.
        widest = np.argsort(-self.scores.sees.sum(axis=0), kind='stable')
        self._open = widest[(widest >= self.scores.fixed) & ~np.isin(widest, self.kept)]
        self._standing = self.scores.sees[:, [*range(self.scores.fixed), *self.kept]].sum(axis=1)

    @property
    def can_try_all(self) -> bool:
        passes = math.comb(len(self._open) - 1, self.count - 1)
        return passes <= 1 + self.effort * min(_WORK / self.scores.pass_work, 20 * _KICKS)

    def best(self, start: Sequence[int] = ()) -> list[int]:
        return self.of_all() if self.can_try_all else self.iterated(start)

    def of_all(self) -> list[int]:
        """The optimum. One pass tries every last camera."""
        found, total = [], math.comb(len(self._open) - 1, self.count - 1)
        for done, others in enumerate(combinations(self._open[:-1].tolist(), self.count - 1)):
            self.tell(done / total)
            found.append(self._with_best(others))
        return min(found)[1]

    def iterated(self, start: Sequence[int] = ()) -> list[int]:
        """At least as good as `start` with the best further cameras, one by one."""
        best = current = self.descended(start)
        idle = 0
        while self._spent() < 1:
            self._kicks += 1
            is_anew = idle >= _PATIENCE
            found = self.descended(self._kicked([] if is_anew else current[1]))
            idle = 0 if is_anew or found[0] < current[0] - _TIE else idle + 1
            current = found if is_anew or found[0] <= current[0] + _TIE else current
            best = min(best, found)
        return best[1]

    def descended(self, start: Sequence[int]) -> tuple[float, list[int]]:
        """Filled up, and swapped until no swap gains. Those that came last are tried last."""
        team = list(start)
        while len(team) < self.count:
            team = self._with_best(team)[1]
        score, settled = math.inf, 0
        while settled < self.count:
            self.tell(min(self._spent(), 1.0))
            offered, swapped = self._with_best(team[1:])
            if offered < score - _TIE:
                score, team, settled = offered, swapped, 1
            else:
                team, settled = [*team[1:], team[0]], settled + 1
        return score, team

    def _spent(self) -> float:
        return max((self.scores.work - self._began) / _WORK, self._kicks / _KICKS) / self.effort

    def _with_best(self, team: Sequence[int]) -> tuple[float, list[int]]:
        scores = self.scores.additions([*self.kept, *team])[self._open]
        best = int(scores.argmin())
        return float(scores[best]), [*team, int(self._open[best])]

    def _kicked(self, team: list[int]) -> list[int]:
        rng, sees = self._rng, self.scores.sees
        free = self._open[~np.isin(self._open, team)]
        size = min(int(rng.integers(_LARGEST_KICK)) + 1, self.count, len(free))
        # Mostly a spot that several could see, and few of the team do.
        watchers = self._standing + sees[:, team].sum(axis=1)
        odds = 1e-9 + (sees[:, free].sum(axis=1) >= size) / (1.0 + watchers) ** 2
        spot = rng.choice(len(sees), p=odds / odds.sum())
        newcomers = free[np.argsort(rng.random(len(free)) - sees[spot, free])[:size]]
        return [*rng.permutation(team)[size:].tolist(), *newcomers.tolist()]
