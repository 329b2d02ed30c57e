"""The benchmarks' bound on switches, against every history of assignments."""

import itertools

import numpy as np
import pytest

from benchmarks.switch_bound import Run, least_switches
from foa_ros import Cameras, Scene, Targets, solve
from support import brute_force as oracle

SUM = 'sum_of_errors'


def walk(seed):
    """Two targets at a time among five cameras; halfway, one gives way to another."""
    rng = np.random.default_rng(seed)
    cameras, places = rng.random((5, 2)), rng.random((2, 2)) + rng.normal(0, 0.1, (6, 2, 2))
    names = [['a', 'b']] * 3 + [['c', 'a']] * 3
    return [Scene(cameras, Targets(at, ids=ids)) for at, ids in zip(places, names, strict=True)]


def affordable(scene):
    """The ceiling, and each assignment below it as a set of cameras by target."""
    choices = itertools.product(*(pairs.items() for pairs in oracle.options(scene, SUM)))
    sums = {(p, q): x + y for (p, x), (q, y) in choices if len({*p, *q}) == 4}
    ceiling = 1.02 * min(sums.values())
    within = [pairs for pairs, total in sums.items() if total <= ceiling]
    return ceiling, [dict(zip(scene.targets.ids, map(set, w), strict=True)) for w in within]


def sets_of(result):
    return {name: set(pair) for name, pair in zip(result.target_ids, result.pairs, strict=True)}


def fewest(start, assignments):
    paths = [(start, 0)]
    for frame in assignments:
        paths = [
            (now, min(n + sum(len(old[t] - now[t]) for t in old if t in now) for old, n in paths))
            for now in frame
        ]
    return min(count for _, count in paths)


def cheapest_history(start, costs):
    """`costs` has a cost for each pair in each frame, and each switch costs 1."""
    return min(
        sum(frame[pair] for frame, pair in zip(costs, history, strict=True))
        + sum(len({*old} - {*new}) for old, new in itertools.pairwise([start, *history]))
        for history in itertools.product(*costs)
    )


@pytest.mark.parametrize('seed', range(4))
def test_no_history_has_fewer_switches_than_the_bound(seed):
    first, *scenes = walk(seed)
    start = solve(first)
    ceilings, assignments = zip(*map(affordable, scenes), strict=True)
    least = least_switches(start, scenes, np.array(ceilings))
    assert 1 < least <= fewest(sets_of(start), assignments)


@pytest.mark.parametrize('seed', range(4))
def test_with_no_start_the_bound_holds_for_every_first_answer(seed):
    scenes = walk(seed)
    ceilings, assignments = zip(*map(affordable, scenes), strict=True)
    assert 1 < least_switches(None, scenes, np.array(ceilings)) <= fewest({}, assignments)


@pytest.mark.parametrize('seed', range(4))
def test_at_any_prices_the_bound_is_the_cheapest_histories_less_all_on_sale(seed):
    start, scenes, rng = solve(walk(seed)[0]), walk(seed)[1:5], np.random.default_rng(seed)
    ceilings, weights, prices = rng.uniform(1, 2, 4) / 500, rng.uniform(0, 9, 4), rng.random((4, 5))
    unit, costs = ceilings.mean() / 2, {'a': [], 'b': [], 'c': []}
    for scene, weight, price in zip(scenes, weights, prices, strict=True):
        for name, errors in zip(scene.targets.ids, oracle.options(scene, SUM), strict=True):
            costs[name].append(
                {p: weight * (e / unit + price[[*p]].sum()) for p, e in errors.items()}
            )
    on_sale = weights @ (ceilings / unit + prices.sum(axis=1))
    paths = sum(cheapest_history(sets_of(start).get(name, ()), costs[name]) for name in costs)
    assert Run(start, scenes, ceilings).bound(weights, prices) == oracle.close(paths - on_sale)


def test_a_run_for_which_the_bound_would_not_hold_is_refused():
    first, *_, last = walk(0)
    reordered = Cameras(first.cameras.positions, ids=first.cameras.ids[::-1])
    too_few = Scene(first.cameras.positions[:3], first.targets)
    for start, scenes, cause in [
        (first, [last, first], "'b' leaves and returns"),
        (first, [Scene(reordered, first.targets)], 'order'),
        (too_few, [too_few], 'untracked'),
    ]:
        with pytest.raises(ValueError, match=cause):
            least_switches(solve(start), scenes, np.ones(len(scenes)))
