"""Lower a sum: plain descent while that pays best, then runs of fading noise on the costs."""

import numpy as np

from foa_ros.algorithms.exchanges import best_of_both
from foa_ros.algorithms.nearest import fill
from foa_ros.algorithms.problem import tracked
from foa_ros.algorithms.search.moves import Window
from foa_ros.algorithms.search.rebuilding import Rebuilder
from foa_ros.algorithms.search.state import Search
from foa_ros.model.arrays import Floats, Ints

_DESCENT = np.zeros(4)  # the noise of each move in a run
_FADING = np.append(np.geomspace(1, 0.1, 16), np.zeros(8))
_FIRST_HEAT, _MAX_HEAT, _HEAT_STEP = 0.08, 3.0, 1.3  # as shares of a target's typical cost
_WANTED_CHANGE = 0.3  # the share of a window that a run should leave changed
_QUENCH = 4.0  # the heat falls this much after a run that changed twice that
_KICK_CHANCE = 0.3
_NEGLIGIBLE = 5e-4  # a gain for one move, as a share of the window's cost


def lower_sum(search: Search) -> None:
    problem, rng, rebuilder = search.problem, search.rng, Rebuilder(search)
    heat, descent_gain, annealing_gain = _FIRST_HEAT, np.inf, 0.0
    while search.goes_on():
        before, moves, pairs = search.score.cost, search.moves, search.best.copy()
        window = Window(problem, pairs, rng)
        typical = abs(before) / len(tracked(pairs))
        # A window that is a small part of the scene has had few moves yet, so descent goes on.
        negligible = _NEGLIGIBLE * typical * len(window.targets) ** 2 / problem.n
        descends = descent_gain > max(annealing_gain, negligible)
        if rebuilder.is_due and (rebuilt := rebuilder.rebuild(lambda costs: costs)) is not None:
            descends = False
            _run(search, window, rebuilt, _DESCENT)
        elif descends:
            _run(search, window, pairs, _DESCENT)
        elif rng.random() < _KICK_CHANCE:
            window.force_in(pairs, int(rng.choice(window.targets)), greed=0.98)
            _run(search, window, fill(problem, pairs, search.deadline), np.tile(_DESCENT, 2))
        else:
            start = np.sort(pairs)
            _run(search, window, pairs, heat * typical * _FADING)
            changed = (np.sort(pairs) != start).any(axis=1).sum() / len(window.targets)
            heat = _next_heat(heat, changed)
        gain = max(before - search.score.cost, 0.0) / max(search.moves - moves, 1)
        if descends:
            descent_gain = gain if descent_gain == np.inf else 0.6 * descent_gain + 0.4 * gain
        else:
            annealing_gain = 0.6 * annealing_gain + 0.4 * gain


def _next_heat(heat: float, changed: float) -> float:
    if changed < _WANTED_CHANGE:
        return min(heat * _HEAT_STEP, _MAX_HEAT)
    return heat / (_HEAT_STEP if changed <= 2 * _WANTED_CHANGE else _QUENCH)


def _run(search: Search, window: Window, pairs: Ints, noises: Floats) -> None:
    noise = 0.0

    def shape(costs: Floats, *_: Ints) -> Floats:
        if noise:
            costs += noise * np.log(search.rng.standard_exponential(costs.shape) + 1e-30)
        return costs

    for number in range(len(noises)):
        if search.deadline.passed:
            break
        noise = noises[number]
        window.step(number, pairs, shape)
        search.moves += 1
    # A run that is worse as a whole has often improved some corner of the site.
    is_descent = noises is _DESCENT
    search.offer(pairs if is_descent else best_of_both(search.problem, search.best, pairs))
