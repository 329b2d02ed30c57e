"""A frame allows only a few moves, so the first ones must serve a target that arrives."""

import numpy as np

from foa_ros import OBJECTIVES, Scene
from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.nearest import fill
from foa_ros.algorithms.problem import Problem
from foa_ros.algorithms.request import Request
from foa_ros.algorithms.search.moves import Window
from foa_ros.algorithms.search.state import Search
from foa_ros.algorithms.search.weighting import lower_worst
from foa_ros.model.result import UNTRACKED
from foa_ros.sim.layouts import make_scene

WORST_ERROR, NEVER = OBJECTIVES['bottleneck_error'], Deadline(None)


class ShortSearch(Search):
    def __init__(self, scene, moves, earlier=None):
        problem = Problem(scene, WORST_ERROR)
        start = fill(problem, problem.no_pairs() if earlier is None else earlier, NEVER)
        super().__init__(Request(problem, NEVER, 0, None, start=earlier), start)
        self.last_move = moves

    def goes_on(self):
        return self.moves < self.last_move


def test_four_moves_bring_the_worst_error_most_of_the_way_back_after_an_arrival():
    growth = []
    for seed in range(8):
        scene = make_scene('scattered', 100, seed=seed)
        before = ShortSearch(Scene(scene.cameras, scene.targets.positions[:-1]), 300)
        lower_worst(before)
        after = ShortSearch(scene, 4, np.vstack([before.best, [UNTRACKED, UNTRACKED]]))
        lower_worst(after)
        growth.append(after.score.cost / before.score.cost)
    assert np.mean(growth) < 1.8


def test_a_greedy_kick_finds_nearly_the_best_of_all_pairs_among_many_cameras():
    problem = Problem(make_scene('scattered', 100), WORST_ERROR)
    start, cameras = fill(problem, problem.no_pairs(), NEVER), np.arange(problem.m)
    for target in range(20):
        pairs = start.copy()
        Window(problem, pairs, np.random.default_rng(target)).force_in(pairs, target, greed=1.0)
        third_best = np.unique(problem.cost(target, cameras[:, None], cameras))[2]
        assert problem.cost(target, *pairs[target]) <= 1.01 * third_best
