"""How far all that a camera saw bears out a guess at its turn and clock, and a better guess.

A guess is measured against chance: by how many more of the camera's rays come near a target of
their own time than near one of another time. So neither clutter nor a flat scene passes for a fit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation
from scipy.special import rel_entr

from foa_ros.calibration.start.views import Basis, View, meeting_points, units
from foa_ros.model.arrays import Floats, Ints

WIDEST = math.radians(6)  # by which a ray may miss, and still count
_MOST_RAYS = 300
_ROUNDS, _EVALUATIONS = 4, 6
_LEAST_PARALLAX = math.radians(2)


@dataclass(frozen=True)
class Support:
    view: View
    basis: Basis
    score: float  # the log of the odds against chance
    share: float  # of the rays that have any target at their time, those that fit
    width: float  # the angle within which they do
    miss: float  # the median angle of them all; infinite if there are none
    rows: Ints  # the view's samples that fit
    partners: Ints  # and the basis's


def support_of(view: View, basis: Basis) -> Support:
    telling, trails = view.eye.telling, basis.trails
    count = len(telling := telling[np.isin(view.slots(telling), trails.slots)])
    telling = telling[np.linspace(0, count - 1, min(count, _MOST_RAYS)).astype(int)]
    own, others = trails.meeting(view.slots(telling), view.eye.trails.labels[telling])
    if len(own) == 0:
        return Support(view, basis, 0.0, 0.0, WIDEST, math.inf, own, others)
    rays = view.rays(telling, view.slots(telling))[own]
    misses = basis.misses(view, rays, others)
    by_chance = basis.misses(view, rays, np.random.default_rng(0).permutation(others))
    starts = np.flatnonzero(np.diff(own, prepend=-1))
    best = np.lexsort([misses, own])[starts]
    widths = np.geomspace(min(2 * view.eye.noise, WIDEST), WIDEST, 12)[:, None]
    shares = (misses[best] < widths).mean(axis=1)
    chances = ((np.minimum.reduceat(by_chance, starts) < widths).sum(axis=1) + 1) / (len(best) + 2)
    gains = (rel_entr(shares, chances) + rel_entr(1 - shares, 1 - chances)) * (shares > chances)
    k = int(gains.argmax())
    width, score = float(widths[k, 0]), float(gains[k] * len(best) * count / len(telling))
    fits = best[misses[best] < 1.5 * width]
    miss = 2 * math.asin(min(float(np.median(misses[best])) / 2, 1.0))
    rows = telling[own[fits]]
    return Support(view, basis, score, float(shares[k]), width, miss, rows, others[fits])


def refined(support: Support, doubts: Sequence[float]) -> Support:
    """Fit and match in turn. `doubts` hold the basis's views and the new one near their start."""
    anchors = [*support.basis.views, support.view]
    for _ in range(_ROUNDS):
        if len(support.rows) < 10:
            break
        *views, view = _fitted(support, anchors, doubts)
        earlier, support = support, support_of(view, support.basis.under(views))
        if support.score < 1.05 * earlier.score:
            return max(support, earlier, key=lambda own: own.score)
    return support


def located(first: View, second: View, width: float) -> Basis:
    """The points at which two views' rays meet. Each trail keeps to the one that it meets most."""
    basis, rows = Basis.of(first), np.arange(len(second.eye.trails))
    own, others = basis.trails.meeting(slots := second.slots(rows), second.eye.trails.labels)
    rays = second.rays(rows, slots)[own]
    apart = np.linalg.norm(rays - basis.trails.values[others], axis=1)
    meets = (basis.misses(second, rays, others) < 1.5 * width) & (apart > _LEAST_PARALLAX)
    own, others = own[meets], others[meets]
    names = second.eye.trails.trails[own] * (first.eye.trails.trails.max() + 1)
    names += basis.trails.trails[others]
    _, trails, votes = np.unique(names, return_inverse=True, return_counts=True)
    kept = np.argsort(-votes[trails], kind='stable')
    for side in (own, others):
        kept = kept[np.sort(np.unique(side[kept], return_index=True)[1])]
    kept = np.sort(kept)
    points = replace(basis.trails[others[kept]], trails=trails[kept])
    return Basis(points, (), (others[kept], own[kept])).under((first, second))


def _fitted(support: Support, anchors: Sequence[View], doubts: Sequence[float]) -> list[View]:
    basis, partners = support.basis, support.partners
    views, slots = [*basis.views, support.view], basis.trails.slots[partners]
    rows = [*(own[partners] for own in basis.rows), support.rows]
    had = np.array([view.turn @ at.turn.T for view, at in zip(views, anchors, strict=True)])
    moved = Rotation.from_matrix(had).as_rotvec()

    def views_at(values: Floats) -> list[View]:
        turns = Rotation.from_rotvec(values.reshape(-1, 4)[:, :3]).as_matrix()
        changes = zip(views, turns, values[3::4], strict=True)
        return [View(view.eye, turn @ view.turn, view.lag + lag) for view, turn, lag in changes]

    def residuals(values: Floats) -> Floats:
        tried = views_at(values)
        rays = [view.rays(own, slots) for view, own in zip(tried, rows, strict=True)]
        points = meeting_points(tried, rays) if basis.views else basis.trails.values[partners]
        misses = [units(points - v.eye.position) - own for v, own in zip(tried, rays, strict=True)]
        turns = (values.reshape(-1, 4)[:, :3] + moved) / np.array(doubts)[:, None]
        # Only the new view's clock is sought; a sample reaches about a slot.
        lags = values[3::4] * np.append(np.full(len(views) - 1, 30.0), 1.0)
        return np.concatenate([np.ravel(misses) / (support.width / 3), turns.ravel(), lags])

    start, scales = np.zeros(4 * len(views)), np.tile([0.05, 0.05, 0.05, 1.0], len(views))
    best = least_squares(residuals, start, loss='soft_l1', x_scale=scales, max_nfev=_EVALUATIONS)
    return views_at(best.x)
