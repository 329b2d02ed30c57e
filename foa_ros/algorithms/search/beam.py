"""The largest move: rebuild a whole window by beam search over each target's best pairs.

Where good triples are rare, as for angle deviations, no change of one camera in each pair gets
from one good assignment to the next. A beam builds many at once, a target at a time. It ranks them
by their cost so far, and by how many good triples each open target and camera still has.
"""

import numpy as np

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.search import params
from foa_ros.algorithms.search.newton import newton_prices, regrets
from foa_ros.model.arrays import Floats, Ints

_DEAD_END = 1e-4  # the strength of an item that has no good triple left


def beam_search(table: Floats, width: int, sharpness: float, deadline: Deadline) -> Ints | None:
    """Two columns of the (targets, cameras, cameras) table for each target; None at a dead end."""
    first, second = np.triu_indices(table.shape[1], 1)
    if np.isinf(table.min(axis=(1, 2))).any() or len(first) <= params.BEAM_PAIRS:
        return None
    table = regrets(table)
    costs = table[:, first, second]
    prices: Floats = np.zeros(table.shape[1], dtype=np.float32)
    temperature = 4 * _spread(costs, params.BEAM_PAIRS)
    for _ in range(params.BEAM_LEVELS):
        with np.errstate(all='ignore'):
            prices = newton_prices(table, prices, temperature)[0]
        reduced = costs + (prices[first] + prices[second])
        temperature = max(temperature / 3, _spread(reduced, params.GOOD_RANK) / sharpness)
    reduced = (reduced - reduced.min(axis=1, keepdims=True)) / temperature
    best = np.argpartition(reduced, params.BEAM_PAIRS, axis=1)[:, : params.BEAM_PAIRS]
    options = np.stack([first[best], second[best]], axis=-1)
    idle_weights = np.exp(-np.maximum(prices, 0) / temperature) * (len(prices) > 2 * len(table))
    return _search(
        options, np.take_along_axis(reduced, best, axis=1), idle_weights, width, deadline
    )


def _spread(costs: Floats, rank: int) -> float:
    """How much more than its best a typical target pays for its pair of that rank."""
    best = np.partition(costs, rank, axis=1)[:, : rank + 1]
    spreads = best.max(axis=1, where=np.isfinite(best), initial=-np.inf) - best.min(axis=1)
    return float(np.median(spreads)) or 1.0


def _search(
    options: Ints, costs: Floats, idle_weights: Floats, width: int, deadline: Deadline
) -> Ints | None:
    """Items are the targets and then the cameras. A triple covers three of them."""
    count, choices = costs.shape
    costs = costs.ravel()
    items = np.column_stack([np.repeat(np.arange(count), choices), count + options.reshape(-1, 2)])
    covers = np.zeros((len(items), count + len(idle_weights)), dtype=bool)
    np.put_along_axis(covers, items, True, axis=1)
    compatible = ~np.asarray(covers.T[items].any(axis=1))
    support = (covers * np.exp(-np.minimum(costs, 40))[:, None]).astype(np.float32)
    base = (np.concatenate([np.zeros(count), idle_weights]) + _DEAD_END).astype(np.float32)
    # Equal sums of these mean equal sets of covered items.
    marks = np.random.default_rng(0).integers(2**56, size=covers.shape[1])[items].sum(axis=1)
    may_branch = np.arange(covers.shape[1]) < (count if idle_weights.any() else np.inf)

    usable, is_open = np.isfinite(costs)[None], np.ones((1, covers.shape[1]), dtype=bool)
    spent, keys, paths = np.zeros(1), np.zeros(1, dtype=np.int64), np.empty((1, 0), dtype=int)
    for _ in range(count):
        strength = usable.astype(np.float32) @ support + base
        promise = spent - (np.log(strength) * is_open).sum(axis=1) * params.LOOKAHEAD
        kept = np.argsort(promise)[:width]
        weakest = np.where(is_open[kept] & may_branch, strength[kept], np.inf).argmin(axis=1)
        rows, triples = np.nonzero(usable[kept] & covers.T[weakest])
        if len(rows) == 0 or deadline.passed:
            return None
        parents = kept[rows]
        guess = (
            promise[parents]
            + costs[triples]
            + np.log(strength[parents, weakest[rows]]) * params.LOOKAHEAD
        )
        order = np.argsort(guess)[: params.BRANCHING * width]
        order = order[np.unique(keys[parents[order]] + marks[triples[order]], return_index=True)[1]]
        parents, triples = parents[order], triples[order]
        usable, is_open = usable[parents] & compatible[triples], is_open[parents] & ~covers[triples]
        spent, keys = spent[parents] + costs[triples], keys[parents] + marks[triples]
        paths = np.column_stack([paths[parents], triples])
    idle_cost = -(np.log(base) * is_open).sum(axis=1)
    return options.reshape(-1, 2)[np.sort(paths[(spent + idle_cost).argmin()])]
