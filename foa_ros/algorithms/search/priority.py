"""Track more priority: walk among the assignments of equal priority, forcing targets in."""

from foa_ros.algorithms.baselines.nearest import fill
from foa_ros.algorithms.problem import at_least
from foa_ros.algorithms.search import params
from foa_ros.algorithms.search.moves import Window
from foa_ros.algorithms.search.state import Search


def raise_priority(search: Search) -> None:
    problem, deadline = search.problem, search.deadline.share(params.PRIORITY_SHARE)
    pairs, priority, most = search.best, search.score.priority, problem.most_priority()
    tries = 0
    while not at_least(priority, most) and not deadline.passed:
        waiting = problem.waiting(pairs)
        if (tries := tries + 1) > min(params.PATIENCE, params.PATIENCE_PER_WAITING * len(waiting)):
            return
        target, trial = int(search.rng.choice(waiting)), pairs.copy()
        window = Window(problem, trial, search.rng, target)
        window.kick(trial, target, greed=0.0)
        if len(waiting) < params.WHOLE_SCENE:
            trial = fill(problem, trial, deadline)
        if at_least(reached := problem.priority_of(trial), priority):
            if not at_least(priority, reached):
                tries = 0
            pairs, priority = trial, reached
            search.offer(trial)
