"""Lower a sum by iterated local search: descend while that pays, then kick and descend again."""

import numpy as np

from foa_ros.algorithms.baselines.nearest import fill
from foa_ros.algorithms.problem import tracked
from foa_ros.algorithms.search import params
from foa_ros.algorithms.search.moves import Window
from foa_ros.algorithms.search.rebuilding import Rebuilder
from foa_ros.algorithms.search.state import Search


def lower_sum(search: Search) -> None:
    problem, rng, rebuilder = search.problem, search.rng, Rebuilder(search)
    usual_gain = np.inf  # of one move, lately
    while search.goes_on():
        before, pairs, moves = search.score.cost, search.best.copy(), params.DESCENT_MOVES
        window = Window(problem, pairs, rng)
        window_cost = abs(before) * len(window.targets) / len(tracked(pairs))
        # A window that is a small part of the scene has had few moves yet, so descent goes on.
        negligible = params.NEGLIGIBLE_GAIN * window_cost * len(window.targets) / problem.n
        if rebuilder.is_due and (rebuilt := rebuilder.rebuild(lambda costs: costs)) is not None:
            pairs = rebuilt
        elif usual_gain <= negligible:
            window.kick(pairs, int(rng.choice(window.targets)), params.KICK_GREED)
            pairs, moves = fill(problem, pairs, search.deadline), 2 * moves
        window.descend(pairs, moves, search.deadline)
        search.moves += moves
        search.offer(pairs)
        gain = max(before - search.score.cost, 0.0) / moves
        usual_gain = gain if usual_gain == np.inf else 0.6 * usual_gain + 0.4 * gain
