"""One number for each layout, of which less is better, within a fixed amount of memory."""

from collections.abc import Sequence

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.planning.patch import Patch
from foa_ros.planning.views import Views

MOST_KEPT = 40_000_000  # pair errors of 4 bytes each
_PATCH = 200_000  # lines worked on at once
_CALL_WORK, _LOSS_WORK = 10_000, 4  # in lines: a pass at all, and the factor for losses


class Scores:
    """The whole part of a score counts blind points, and the fraction rises with the mean error.

    Args:
        views: Of the `fixed` cameras, which every layout has, and then of the candidates.
        fixed: How many those are.
        one_may_fail: A layout scores as it does after its worst single loss.
    """

    def __init__(self, views: Views, fixed: int, one_may_fail: bool) -> None:
        self.sees, self.fixed, self._one_may_fail = views.sees, fixed, one_may_fail
        points, lines = len(views.points), int(views.sees.sum())
        memory = max(MOST_KEPT // max(lines, 1), 1)
        parts = np.array_split(np.arange(points), min(1 + lines // _PATCH, points))
        self._patches = [Patch(views.at(part), fixed, memory) for part in parts]
        self.pass_work = (lines + _CALL_WORK) * (_LOSS_WORK if one_may_fail else 1)
        self._passes = 0

    @property
    def work(self) -> int:
        """A measure of the time spent that is the same on every machine."""
        return self._passes * self.pass_work + sum(patch.work for patch in self._patches)

    def additions(self, team: Sequence[int]) -> Floats:
        """The score of the team with each camera as one more; infinite for those it has."""
        self._passes += 1
        if self._one_may_fail:
            tallies = sum(patch.additions_with_losses(team) for patch in self._patches)
            scores = self._scored(np.asarray(tallies)).max(axis=1)
        else:
            scores = self._scored(np.asarray(sum(patch.additions(team) for patch in self._patches)))
        scores = np.concatenate([np.full(self.fixed, np.inf), scores])
        scores[list(team)] = np.inf
        return scores

    def losses(self, team: Sequence[int]) -> Floats:
        """What is left without each fixed camera, and then without each of the team."""
        return self._scored(np.asarray(sum(patch.losses(team) for patch in self._patches)))

    def _scored(self, tallies: Floats) -> Floats:
        blind, summed = tallies
        seen = len(self.sees) - blind
        mean = np.where(seen > 0, np.maximum(summed, 0.0) / np.maximum(seen, 1), 0.0)
        return np.asarray(blind + mean / (1 + mean))
