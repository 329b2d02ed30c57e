"""Track more priority: walk among the assignments of equal priority, forcing targets in."""

from foa_ros.algorithms.nearest import fill
from foa_ros.algorithms.problem import at_least
from foa_ros.algorithms.search.moves import WHOLE_SCENE, Window
from foa_ros.algorithms.search.state import Search

_TIME_SHARE = 0.4
_PATIENCE, _PATIENCE_PER_WAITING = 300, 40  # tries without a gain


def cover(search: Search) -> None:
    problem, deadline = search.problem, search.deadline.share(_TIME_SHARE)
    pairs, priority, most = search.best, search.score.priority, problem.most_priority()
    tries = 0
    while not at_least(priority, most) and not deadline.passed:
        waiting = problem.waiting(pairs)
        if (tries := tries + 1) > min(_PATIENCE, _PATIENCE_PER_WAITING * len(waiting)):
            return
        target, trial = int(search.rng.choice(waiting)), pairs.copy()
        window = Window(problem, trial, search.rng, target)
        window.force_in(trial, target, greed=0.0)
        if len(waiting) < WHOLE_SCENE:
            trial = fill(problem, trial, deadline)
        if at_least(reached := problem.priority_of(trial), priority):
            if not at_least(priority, reached):
                tries = 0
            pairs, priority = trial, reached
            search.offer(trial)
