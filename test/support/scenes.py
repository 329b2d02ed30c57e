"""Random scenes for property tests, each made from one seed."""

import numpy as np
import pytest
from hypothesis import strategies
from scipy.spatial.transform import Rotation

from foa_ros import Cameras, Scene, Targets
from foa_ros.algorithms.exact import milp

needs_milp = pytest.mark.skipif(not milp.is_available(), reason='SciPy is older than 1.10')
seeds = strategies.integers(0, 2**32 - 1)
LAYOUTS = ('line', 'grid line', 'curve', 'ring', 'scattered', 'grid', 'hills')


def points(layout, rng, n, m):
    """Camera and target positions. Grids give coincident points and targets on the line."""
    if layout == 'line':
        cameras = np.column_stack([rng.uniform(0, 10, m), np.zeros((m, 2))])
        turn = Rotation.from_rotvec(rng.normal(size=3))
        return cameras @ turn.as_matrix(), rng.uniform(-12, 12, (n, 3))
    if layout == 'grid line':
        return np.column_stack([rng.integers(0, 6, m), np.zeros(m)]), rng.integers(
            (-1, -1), (7, 2), (n, 2)
        )
    if layout == 'curve':
        x = rng.uniform(0, 10, m)
        return np.column_stack([x, np.sin(x)]), rng.uniform((-5, 2), (15, 9), (n, 2))
    if layout == 'ring':
        turn = rng.uniform(0, 2 * np.pi, m)
        return 6 * np.column_stack([np.cos(turn), np.sin(turn)]), rng.uniform(-4, 4, (n, 2))
    if layout == 'grid':
        return rng.integers(0, 4, (m, 2)), rng.integers(0, 4, (n, 2))
    size = 3 if layout == 'hills' else 2
    return rng.uniform(0, 10, (m, size)), rng.uniform(0, 10, (n, size))


def plain_scene(layout, seed, n, m):
    return Scene(*points(layout, np.random.default_rng(seed), n, m))


def limited_scene(layout, seed, n=None, m=None):
    """Each kind of limit applies with some chance."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 5) if n is None else n
    m = rng.integers(2, 9) if m is None else m
    camera_points, target_points = points(layout, rng, n, m)

    def some(chance=0.25, **options):
        return {name: value for name, value in options.items() if rng.random() < chance}

    start = rng.uniform(-np.pi, np.pi, m)
    turning = some(
        0.0 if 'grid' in layout else 0.25,
        orientations=rng.normal(size=(m, 4)),
        pan_limits=np.column_stack([start, (start + 5 + np.pi) % (2 * np.pi) - np.pi]),
        tilt_limits=(-0.9, 1.2),
    )
    optics = some(
        min_range=1.5, max_range=rng.uniform(6, 20, m), bearing_noise=rng.uniform(1e-4, 1e-2, m)
    )
    pairing = some(
        min_baseline=rng.uniform(0, 4),
        min_angle=rng.uniform(0, 0.7),
        walls=rng.uniform(0, 10, (1, 2, 2)),
        visible=rng.random((n, m)) < 0.75,
    )
    targets = Targets(target_points, **some(0.5, priorities=rng.choice([0.5, 1, 1, 3], n)))
    return Scene(Cameras(camera_points, **turning, **optics), targets, **pairing)


def with_penalties(scene, penalties):
    limits = {
        name: getattr(scene, name)
        for name in ('min_baseline', 'min_angle', 'walls', 'visible', 'obstacles')
    }
    return Scene(scene.cameras, scene.targets, penalties=penalties, **limits)


def penalised(scene, objective, seed):
    """From slight to overwhelming; they can turn the sign of a measure that is maximised."""
    rng, shape = np.random.default_rng([seed, 1]), (len(scene.targets), len(scene.cameras))
    size = rng.choice([0.05, 0.5, 3]) * (0.01 if 'error' in objective else 1)
    penalties = rng.exponential(size, shape) * (rng.random(shape) < rng.choice([0.3, 0.8, 1]))
    if rng.random() < 0.2:
        penalties[rng.random(shape) < 0.2] = rng.choice([1e4, 1e12, 1e100])
    return with_penalties(scene, penalties)


def scene_for(objective, layout, seed, **sizes):
    """A limited scene that suits the objective; every other one has penalties."""
    if 'aspect' in objective and 'line' not in layout:
        layout = 'line'
    scene = limited_scene(layout, seed, **sizes)
    return penalised(scene, objective, seed) if seed % 2 else scene
