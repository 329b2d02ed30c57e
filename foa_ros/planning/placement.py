"""Choose places for new cameras, and say what each of them buys."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from foa_ros.algorithms.coverage_map import best_errors
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.site import Mount, Site
from foa_ros.planning.area import Figures
from foa_ros.planning.scores import MOST_KEPT, Scores
from foa_ros.planning.search import Search
from foa_ros.planning.views import Views

FURTHER = 3  # steps past the count: with one that may fail, new ground takes three cameras
NARROW = math.radians(2)  # an error there is 30 times that at a right angle
_MOST_TRACED = 20_000_000  # points times cameras
_MOST_SEARCHED, _MOST_POLISHED = 200_000, 3_000_000  # clear sight lines
_SHARED_EFFORT, _FURTHER_EFFORT = 0.4, 0.05
_SUSPECTS = 3  # the losses that are worst on a sample, and so are tried on all points

Tell = Callable[[str, float], object]


@dataclass(frozen=True)
class Step:
    """One layout: the site's cameras, and new ones at these `places`."""

    places: tuple[str, ...]
    figures: Figures
    # Where one may fail: the camera whose loss hurts most, and what is left without it.
    weakest: str | None = None
    after_loss: Figures | None = None
    narrow_share: float = 0.0  # of the points, those that are seen only within the `NARROW` angle


@dataclass(frozen=True)
class Placement:
    """`steps[n]` has n new cameras.

    Up to the count, the steps build the `chosen` places one by one, the least missed last. Each
    later step is the best addition to all of them that was found.
    """

    chosen: tuple[Mount, ...]
    steps: tuple[Step, ...]
    is_optimal: bool  # all subsets were tried, on all points


def place(
    site: Site,
    candidates: Sequence[Mount],
    count: int,
    points: Floats,
    *,
    one_may_fail: bool = False,
    effort: float = 1.0,
    seed: int = 0,
    tell: Tell = lambda doing, share: None,
) -> Placement:
    """The `count` candidates that leave the fewest `points` blind, and then the least mean error.

    The site's cameras count if they have a position and are assignable. Where the sight lines are
    too many for the memory, the search has a sample of the points; the figures have them all.
    """
    if not 1 <= count <= len(candidates):
        raise ValueError(
            f'the count must be from 1 to the {len(candidates)} candidates, not {count}'
        )
    standing = [mount for mount in site.mounts if mount.assignable and mount.position is not None]
    mounts, fixed = (*standing, *candidates), len(standing)
    # In a random order, any first points are a fair sample, which no wall or row is in step with.
    shuffled = np.random.default_rng(seed).permutation(points)[: _MOST_TRACED // len(mounts)]
    views = Views.traced(replace(site, mounts=mounts), shuffled, partial(tell, 'tracing sight'))
    if np.isinf(best_errors(views.scene())).all():
        raise ValueError(
            'no two cameras or candidates see any point of the area together; see --area, and '
            'their ranges, limits and heights'
        )

    def scores_within(lines: float, may_fail: bool = one_may_fail) -> Scores:
        share = np.searchsorted(views.sees.sum(axis=1).cumsum(), lines, 'right')
        return Scores(views.at(slice(max(int(share), 1))), fixed, may_fail)

    # A team's errors must all stay in memory, and those of the site's cameras take time.
    most = MOST_KEPT / (count + FURTHER + 1 + views.sees[:, :fixed].sum(axis=1).mean())
    searched, team = min(_MOST_SEARCHED, most), list[int]()
    if one_may_fail:  # the best layout without losses is a good start, and much quicker to seek
        effort, told = effort * _SHARED_EFFORT, partial(tell, 'starting')
        team = Search(scores_within(searched, False), count, (), effort, seed, told).best()
    scores = scores_within(searched)
    search = Search(scores, count, (), effort, seed, partial(tell, 'searching'))
    team, is_optimal = search.best(team), search.can_try_all and len(scores.sees) == len(points)
    if len(scores.sees) < len(shuffled):
        del search, scores  # or both samples would be in memory
        scores = scores_within(min(_MOST_POLISHED, most))
        team = Search(scores, count, tell=partial(tell, 'refining')).descended(team)[1]

    teams = [sorted(team)]
    while rest := list(teams[0]):
        del rest[int(scores.losses(rest)[fixed:].argmin())]
        teams.insert(0, rest)
    team, more = list(dict.fromkeys(camera for some in teams for camera in some)), list[int]()
    for extra in range(1, min(FURTHER, len(candidates) - count) + 1):
        told = partial(tell, f'trying {extra} more')
        more = Search(scores, extra, team, effort * _FURTHER_EFFORT, seed, told).best(more)
        teams.append(team + more)
    teams[: count + 1] = [team[:size] for size in range(count + 1)]
    steps = _steps(replace(site, mounts=mounts), points, teams, scores, one_may_fail, tell)
    return Placement(tuple(mounts[camera] for camera in team), steps, is_optimal)


def _steps(
    site: Site,
    points: Floats,
    teams: list[list[int]],
    scores: Scores,
    one_may_fail: bool,
    tell: Tell,
) -> tuple[Step, ...]:
    """The figures come from `best_errors` on all points, as those of a coverage map do."""
    used = np.array(sorted({*range(scores.fixed), *(camera for team in teams for camera in team)}))
    in_use = replace(site, mounts=tuple(site.mounts[camera] for camera in used))
    views = Views.traced(in_use, points, partial(tell, 'mapping'))
    is_useful, steps = views.sees.any(axis=0), []

    def figures(cameras: Ints, min_angle: float = views.min_angle) -> Figures:
        own = replace(views, min_angle=min_angle)
        columns = np.flatnonzero(np.isin(used, cameras) & is_useful)
        return Figures.of(best_errors(own.of(columns).scene()))

    for done, team in enumerate(teams):
        tell('scoring', done / len(teams))
        cameras = np.array([*range(scores.fixed), *team], dtype=int)
        places, whole = tuple(site.mounts[camera].id for camera in team), figures(cameras)
        wide = figures(cameras, NARROW) if views.min_angle < NARROW else whole
        step = Step(places, whole, narrow_share=wide.blind_share - whole.blind_share)
        if one_may_fail and len(cameras):
            suspects = np.argsort(-scores.losses(team), kind='stable')[:_SUSPECTS]
            left = {site.mounts[cameras[s]].id: figures(np.delete(cameras, s)) for s in suspects}
            weakest = max(left, key=left.__getitem__)
            step = replace(step, weakest=weakest, after_loss=left[weakest])
        steps.append(step)
    return tuple(steps)
