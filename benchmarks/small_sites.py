"""Small placement problems of several kinds, and their optimum by trying every subset."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import ndimage

from foa_ros.algorithms.coverage_map import best_errors
from foa_ros.model.arrays import Floats
from foa_ros.model.obstacles.terrain import Terrain
from foa_ros.model.obstacles.walls import Buildings
from foa_ros.model.scene import Targets
from foa_ros.model.site import Mount, Site
from foa_ros.planning.area import box_area

KINDS = ('open', 'limits', 'walls', 'rooms', 'buildings', 'hills')
_SIDE = 100.0


@dataclass(frozen=True)
class Case:
    site: Site
    candidates: tuple[Mount, ...]
    points: Floats


def _surroundings(kind: str, rng: np.random.Generator) -> Site:
    if kind == 'limits':
        return Site(min_baseline=15.0, min_angle=np.radians(15))
    if kind == 'walls':
        starts = rng.uniform(0, _SIDE, (7, 2))
        return Site(walls=np.stack([starts, starts + rng.normal(0, 25, starts.shape)], axis=1))
    if kind == 'rooms':  # closed, so that only two cameras together buy anything in each
        x, y = rng.uniform(30, 70, 2)
        return Site(walls=np.array([[(x, -1), (x, _SIDE + 1)], [(x, y), (_SIDE + 1, y)]]))
    if kind == 'buildings':
        blocks = rng.uniform(0, 85, (8, 1, 2)) + 14 * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        return Site(obstacles=(Buildings(blocks, rng.uniform(2, 12, len(blocks))),))
    if kind == 'hills':
        heights = ndimage.zoom(rng.uniform(0, 20, (6, 6)), 3.5, order=1)
        return Site(obstacles=(Terrain.from_array(heights, _SIDE / 20),))
    return Site()


def case(kind: str, seed: int, candidates: int, existing: int = 0, cells: int = 12) -> Case:
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    site, mounts = _surroundings(kind, rng), []
    for number, (x, y) in enumerate(rng.uniform(0, _SIDE, (existing + candidates, 2))):
        ground = site.obstacles[0].surface([(x, y)])[0] if kind == 'hills' else 0.0
        mount = Mount(f'm{number}', (x, y, ground + 5), bearing_noise=rng.uniform(5e-4, 2e-3))
        if kind == 'limits':
            pan = rng.uniform(-np.pi, np.pi)
            turns = {'pan_limits': (pan, pan + 4.5), 'tilt_limits': (-0.6, 0.5)}
            mount = replace(mount, max_range=rng.uniform(45, 90), **turns)
        mounts.append(mount)
    points = box_area(site, np.array([[1, 1], [_SIDE - 1, _SIDE - 1]]), cells).points
    return Case(replace(site, mounts=tuple(mounts[:existing])), tuple(mounts[existing:]), points)


def judged(given: Case, mounts: tuple[Mount, ...]) -> tuple[int, float]:
    """The blind points and the mean error of the rest, with these cameras alone."""
    errors = best_errors(replace(given.site, mounts=mounts, targets=Targets(given.points)).scene())
    seen = errors[np.isfinite(errors)]
    return len(errors) - len(seen), float(seen.mean()) if len(seen) else 0.0


def every_layout(
    given: Case, count: int, one_may_fail: bool
) -> dict[frozenset[str], tuple[int, float]]:
    """By the ids of the new cameras."""
    known, layouts = {}, {}
    for new in combinations(given.candidates, count):
        mounts = given.site.mounts + new
        left = list(combinations(mounts, len(mounts) - one_may_fail))
        known |= {some: judged(given, some) for some in left if some not in known}
        layouts[frozenset(mount.id for mount in new)] = max(known[some] for some in left)
    return layouts
