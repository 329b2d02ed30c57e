import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from foa_ros.algorithms.bounds.geometric import least_sum, least_worst
from foa_ros.algorithms.matching.bipartite import match_bottleneck, match_sum
from foa_ros.algorithms.matching.presolve import assign_rows, least_cost
from support.scenes import seeds


@pytest.mark.parametrize(('match', 'total'), [(match_sum, sum), (match_bottleneck, max)])
@given(seeds, st.integers(1, 4), st.integers(1, 4))
def test_a_matching_has_the_most_priority_and_then_the_least_cost(
    match, total, seed, rows, columns
):
    rng = np.random.default_rng(seed)
    cost = np.where(rng.random((rows, columns)) < 0.3, np.inf, rng.integers(-5, 5, (rows, columns)))
    priorities = rng.choice([1.0, 1.0, 2.5], rows)

    def standing(chosen):
        served = [row for row in range(rows) if chosen[row] >= 0]
        costs = [cost[row, chosen[row]] for row in served] or [0]
        return (np.inf, 0) if np.inf in costs else (-priorities[served].sum(), total(costs))

    every = itertools.permutations([*range(columns), *[-1] * rows], rows)
    assert standing(match(cost, priorities)) == min(map(standing, every))


@pytest.mark.parametrize('kind', ['smooth', 'random', 'constant', 'forbidden', 'huge', 'wide'])
@pytest.mark.parametrize('size', [90, 310])
def test_prices_never_change_the_optimum(kind, size):
    rng = np.random.default_rng(1)
    noise = rng.random((size, size + 20 * (kind == 'wide')))
    cost = {
        'smooth': np.arctan2(noise[0], noise[:, :1]),
        'constant': np.ones_like(noise),
        'forbidden': np.where(noise < 0.5, np.inf, noise),
        'huge': np.where(noise < 0.1, 1e12, noise),
    }.get(kind, noise)
    plain = cost[linear_sum_assignment(cost)].sum()
    for prices in (None, rng.normal(size=cost.shape[1])):
        columns = assign_rows(cost.copy(), prices)[0]
        assert cost[np.arange(size), columns].sum() == pytest.approx(plain, rel=1e-11)


@given(seeds, st.integers(2, 6))
def test_no_assignment_is_below_what_prices_prove(seed, size):
    rng = np.random.default_rng(seed)
    cost = rng.normal(size=(size, size))
    proven, _ = least_cost(cost)
    every = itertools.permutations(range(size))
    assert proven <= min(cost[range(size), order].sum() for order in every) + 1e-12


@pytest.mark.parametrize(('least', 'total'), [(least_sum, sum), (least_worst, max)])
@given(seeds, st.integers(1, 5))
def test_no_set_of_targets_is_below_the_least_total(least, total, seed, most):
    rng = np.random.default_rng(seed)
    floors, priorities = rng.normal(rng.normal(), size=5), rng.choice([1.0, 1.0, 2.0, 2.1], 5)
    sets = [list(s) for k in range(1, most + 1) for s in itertools.combinations(range(5), k)]
    for wanted in {priorities[s].sum() for s in sets}:
        true = min(total(floors[s]) for s in sets if priorities[s].sum() >= wanted - 1e-13)
        assert least(floors, priorities, wanted, most) <= true + 1e-12
