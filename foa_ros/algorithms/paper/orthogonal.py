"""OrthogonalAssignment: can every target have exactly 90°? NP-complete, so decided by search."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from foa_ros.algorithms.problem import Problem
from foa_ros.model.arrays import Ints
from foa_ros.model.objectives import OBJECTIVES
from foa_ros.model.scene import Scene

Pair = tuple[int, int]
Options = dict[int, list[Pair]]


def orthogonal_assignment(scene: Scene) -> Ints | None:
    """Decide whether every target can have exactly a right angle, within the scene's limits.

    The arithmetic is exact: a coordinate is taken as the very number that its float stands for.
    Integers are safe; 0.1 is not one tenth. The time can grow exponentially with the targets.

    Args:
        scene: The cameras, the targets and the limits. Priorities and penalties play no part.

    Returns:
        (n, 2) camera indices in the targets' order, or None if there is no such assignment.
    """
    if 2 * len(scene.targets) > len(scene.cameras):
        return None
    chosen = _choose_disjoint(right_angled_pairs(scene))
    if chosen is None:
        return None
    return np.array([chosen[target] for target in range(len(chosen))], dtype=int).reshape(-1, 2)


def right_angled_pairs(scene: Scene) -> Options:
    problem = Problem(scene, OBJECTIVES['sum_of_angle_deviations'], use_penalties=False)
    points = np.vstack([scene.camera_points, scene.target_points])
    exact = [Fraction(value) for value in points.ravel().tolist()]
    scale = max((value.denominator for value in exact), default=1)  # all are powers of two
    integers = np.array([int(value * scale) for value in exact], dtype=object).reshape(-1, 3)
    options: Options = {}
    for target in range(problem.n):
        rays = integers[: problem.m] - integers[problem.m + target]
        options[target] = []
        for first, second, costs in problem.pair_blocks(target, problem.sight.cameras_of(target)):
            # Floats only rule out what is far from a right angle; integers decide the rest.
            rows, columns = np.nonzero(costs < 1e-6)
            near = zip(first[rows].tolist(), second[columns].tolist(), strict=True)
            options[target] += [(a, b) for a, b in near if rays[a].dot(rays[b]) == 0]
    return options


def _choose_disjoint(options: Options) -> dict[int, Pair] | None:
    """Depth-first search, on a stack of its own because scenes can outgrow Python's."""
    if not options:
        return {}
    stack = [(options, _branches(options))]
    path: list[tuple[int, Pair]] = []
    while stack:
        remaining, branches = stack[-1]
        del path[len(stack) - 1 :]
        if (branch := next(branches, None)) is None:
            stack.pop()
            continue
        path.append(branch)
        target, (a, b) = branch
        rest = {
            other: [pair for pair in pairs if a not in pair and b not in pair]
            for other, pairs in remaining.items()
            if other != target
        }
        if not rest:
            return dict(path)
        stack.append((rest, _branches(rest)))
    return None


def _branches(options: Options) -> Iterator[tuple[int, Pair]]:
    """The choices of the target with the fewest, or of a camera with fewer if none is spare."""
    target = min(options, key=lambda other: len(options[other]))
    uses = Counter(camera for pairs in options.values() for pair in pairs for camera in pair)
    if len(uses) < 2 * len(options):
        return iter(())
    camera = min(uses, key=uses.__getitem__)
    if len(uses) == 2 * len(options) and uses[camera] < len(options[target]):
        return ((t, pair) for t, pairs in options.items() for pair in pairs if camera in pair)
    return ((target, pair) for pair in options[target])
