"""Lower a sum: plain descent while that pays best, then simulated annealing.

A move at a temperature adds Gumbel noise of that size to its costs. Each run cools down to 0, and
the next one starts hotter or colder, so that it changes about a third of its window.
"""

import numpy as np

from foa_ros.algorithms.baselines.nearest import fill
from foa_ros.algorithms.problem import tracked
from foa_ros.algorithms.search import params
from foa_ros.algorithms.search.crossover import best_of_both
from foa_ros.algorithms.search.moves import Window
from foa_ros.algorithms.search.rebuilding import Rebuilder
from foa_ros.algorithms.search.state import Search
from foa_ros.model.arrays import Floats, Ints

_DESCENT = np.zeros(4)  # the temperature of each move in a run


def anneal(search: Search) -> None:
    problem, rng, rebuilder = search.problem, search.rng, Rebuilder(search)
    temperature, descent_gain, annealing_gain = params.FIRST_TEMPERATURE, np.inf, 0.0
    while search.goes_on():
        before, moves, pairs = search.score.cost, search.moves, search.best.copy()
        window = Window(problem, pairs, rng)
        typical = abs(before) / len(tracked(pairs))
        # A window that is a small part of the scene has had few moves yet, so descent goes on.
        negligible = params.NEGLIGIBLE_GAIN * typical * len(window.targets) ** 2 / problem.n
        descends = descent_gain > max(annealing_gain, negligible)
        if rebuilder.is_due and (rebuilt := rebuilder.rebuild(lambda costs: costs)) is not None:
            descends = False
            _run(search, window, rebuilt, _DESCENT)
        elif descends:
            _run(search, window, pairs, _DESCENT)
        elif rng.random() < params.KICK_CHANCE:
            window.kick(pairs, int(rng.choice(window.targets)), params.KICK_GREED)
            _run(search, window, fill(problem, pairs, search.deadline), np.tile(_DESCENT, 2))
        else:
            start = np.sort(pairs)
            _run(search, window, pairs, temperature * typical * params.COOLING)
            changed = (np.sort(pairs) != start).any(axis=1).sum() / len(window.targets)
            temperature = _next_temperature(temperature, changed)
        gain = max(before - search.score.cost, 0.0) / max(search.moves - moves, 1)
        if descends:
            descent_gain = gain if descent_gain == np.inf else 0.6 * descent_gain + 0.4 * gain
        else:
            annealing_gain = 0.6 * annealing_gain + 0.4 * gain


def _next_temperature(temperature: float, changed: float) -> float:
    if changed < params.WANTED_CHANGE:
        return min(temperature * params.HEATING, params.MAX_TEMPERATURE)
    return temperature / (
        params.HEATING if changed <= 2 * params.WANTED_CHANGE else params.QUENCHING
    )


def _run(search: Search, window: Window, pairs: Ints, temperatures: Floats) -> None:
    temperature = 0.0

    def shape(costs: Floats, *_: Ints) -> Floats:
        if temperature:
            costs += temperature * np.log(search.rng.standard_exponential(costs.shape) + 1e-30)
        return costs

    for number in range(len(temperatures)):
        if search.deadline.passed:
            break
        temperature = temperatures[number]
        window.step(number, pairs, shape)
        search.moves += 1
    # A run that is worse as a whole has often improved some corner of the site.
    is_descent = temperatures is _DESCENT
    search.offer(pairs if is_descent else best_of_both(search.problem, search.best, pairs))
