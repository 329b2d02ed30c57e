"""Guesses at how two sets of trails belong together, over all offsets of their clocks.

Both fits need only sums of products over the slots that two trails share, so one FFT gives them
for every offset. A guess is ranked by how much better it fits than either trail does by itself.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import signal
from scipy.spatial.transform import Rotation

from foa_ros.calibration.start.trails import UNLABELLED, Trails
from foa_ros.model.arrays import Floats, Ints

_STRANDS, _SAMPLES = 12, 2000  # of one source that are tried, the longest first
_FAVOUR = 1.5  # of the clocks as they are
_LEAST_SHARED = 12  # slots
_PEAKS, _GUESSES = 3, 16  # offsets of one pair of strands, and guesses in all
_STARTS, _ITERATIONS, _BRANCHES = 48, 14, 3  # of the essential matrices of one guess
_GENERATORS = np.cross(np.eye(3)[:, None], -np.eye(3))  # of turns about x, y and z
_HALF_TURNS = np.diag([1.0, -1, -1]), np.diag([-1.0, -1, 1])

Strands = list[tuple[Trails, Trails]]  # each pair is taken for one target


class Guess(NamedTuple):
    lag: int  # the slots that the second source's stamps lack
    first: Floats  # a rotation matrix, as each function says
    second: Floats


def relative_turns(first: Trails, second: Trails, reach: int, noise: float) -> list[Guess]:
    """The turns of two cameras into a frame whose x leads from the first to the second.

    The eight-point residual finds the offset. The turns come from many starts on the essential
    matrices themselves, since targets on a plane leave the eight-point solution open.
    """
    peaks = []
    for strands in _pairings(first, second):
        lags, sums = _correlated([(a, _squared(a), b, _squared(b)) for a, b in strands], reach)
        moments = sums.reshape(-1, 3, 3, 3, 3)
        counts = np.einsum('niijj->n', moments)
        lags, moments, counts = (v[counts > _LEAST_SHARED] for v in (lags, moments, counts))
        alone = np.einsum('nijkk->nij', moments), np.einsum('niikl->nkl', moments)
        moments = moments.transpose(0, 1, 3, 2, 4).reshape(-1, 9, 9)
        slopes = np.einsum('nij,kl->nikjl', alone[0], np.eye(3)).reshape(-1, 9, 9)
        slopes += np.einsum('ij,nkl->nikjl', np.eye(3), alone[1]).reshape(-1, 9, 9)
        roots = np.linalg.inv(np.linalg.cholesky(slopes + 1e-9 * np.eye(9) * counts[:, None, None]))
        misses = np.linalg.eigvalsh(roots @ moments @ roots.transpose(0, 2, 1))[:, 0]
        thin = np.minimum(*(np.linalg.eigvalsh(own)[:, 0] for own in alone)) / counts
        peaks += [
            (score, int(lags[row]), moments[row], slopes[row] - 2 * moments[row], strands)
            for score, row in _peaks(lags, counts, thin, misses, noise)
        ]
    peaks = sorted(peaks, key=lambda peak: -peak[0])[:_GUESSES]
    return [
        Guess(lag, *turns)
        for _, lag, moments, slopes, strands in peaks
        for turns in _essentials(moments, slopes, *_together(strands, lag))
    ]


def resections(
    points: Trails, rays: Trails, places: Floats, reach: int, noise: float
) -> list[tuple[int, int, Floats]]:
    """Where a camera may stand among `places`, its lag, and its turn (Wahba's problem)."""
    peaks = []
    for strands in _pairings(points, rays):
        ways = (_with_ones(a.values[:, None] - places) for a, _ in strands)
        both = zip(strands, ways, strict=True)
        lags, sums = _correlated([(a, w, b, _with_ones(b.values)) for (a, b), w in both], reach)
        sums = sums.reshape(len(lags), len(places), 4, 4)
        lags, sums = lags[is_long := sums[:, 0, 3, 3] > _LEAST_SHARED], sums[is_long]
        counts, products = sums[..., 3, 3], sums[..., :3, :3]
        misses = 2 - 2 * _best_traces(products, counts) / counts
        means = (sums[..., :3, 3] ** 2).sum(axis=2), (sums[..., 3, :3] ** 2).sum(axis=2)
        spreads = 1 - np.maximum(*means) / counts**2
        best = np.arange(len(lags)), (misses / np.maximum(spreads, noise**2)).argmin(axis=1)
        peaks += [
            (score, int(best[1][row]), int(lags[row]), products[best][row])
            for score, row in _peaks(lags, counts[best], spreads[best], misses[best], noise)
        ]
    peaks = sorted(peaks, key=lambda peak: -peak[0])[:_GUESSES]
    return [(place, lag, nearest_rotation(products)) for _, place, lag, products in peaks]


def nearest_rotation(matrix: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left * [1, 1, np.linalg.det(left @ right)] @ right)


def _pairings(first: Trails, second: Trails) -> Iterator[Strands]:
    if first.is_labelled and second.is_labelled:
        shared = first.labels[np.isin(first.labels, second.labels) & (first.labels != UNLABELLED)]
        if names := _commonest(shared):
            yield [(first[first.labels == name], second[second.labels == name]) for name in names]
    else:
        yield from ([pair] for pair in itertools.product(_strands(first), _strands(second)))


def _strands(own: Trails) -> list[Trails]:
    """Its longest trails; and all as one, if it mostly sees one target at a time."""
    strands = [own[own.trails == trail] for trail in _commonest(own.trails)]
    _, rows, counts = np.unique(own.slots, return_index=True, return_counts=True)
    if len(strands) > 1 and (counts == 1).mean() > 0.5:
        strands = [own[rows[counts == 1]], *strands[:-1]]
    return strands


def _commonest(names: Ints) -> list[int]:
    values, counts = np.unique(names, return_counts=True)
    order = np.argsort(-counts, kind='stable')[:_STRANDS]
    most = max(np.searchsorted(np.cumsum(counts[order]), _SAMPLES), _STRANDS // 3)
    return [int(name) for name in values[order[:most]]]


def _squared(own: Trails) -> Floats:
    return np.asarray(own.values[:, :, None] * own.values[:, None])


def _with_ones(vectors: Floats) -> Floats:
    units = vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-12)
    return np.concatenate([units, np.ones((*units.shape[:-1], 1))], axis=-1)


def _correlated(
    pairs: list[tuple[Trails, Floats, Trails, Floats]], reach: int
) -> tuple[Ints, Floats]:
    """Lags, and at each the sums of all products of the features of both sides."""
    low = max(min(a.slots[0] - b.slots[-1] for a, _, b, _ in pairs), -reach)
    high = min(max(a.slots[-1] - b.slots[0] for a, _, b, _ in pairs), reach)
    lags, total = np.arange(low, high + 1), None
    for first, left, second, right in pairs:
        dense = []
        for own, features in ((first, left), (second, right)):
            dense.append(np.zeros((features[0].size, np.ptp(own.slots) + 1)))
            dense[-1][:, own.slots - own.slots[0]] = features.reshape(len(own), -1).T
        sums = signal.fftconvolve(dense[0][:, None], dense[1][None, :, ::-1], axes=2)
        at = lags - (first.slots[0] - second.slots[-1])
        is_in = (at >= 0) & (at < sums.shape[2])
        total = np.zeros((len(lags), *sums.shape[:2])) if total is None else total
        total[is_in] += sums[..., at[is_in]].transpose(2, 0, 1)
    assert total is not None
    return lags, total


def _peaks(
    lags: Ints, counts: Floats, alone: Floats, misses: Floats, noise: float
) -> list[tuple[float, int]]:
    """The scores and rows of the best offsets, from mean squares."""
    gains = np.log(np.maximum(alone, noise**2) / np.maximum(misses, noise**2))
    scores = np.sqrt(counts - _LEAST_SHARED) * gains * np.where(lags == 0, _FAVOUR, 1.0)
    rows = signal.find_peaks(np.pad(scores, 1), height=1e-9, distance=5)[0] - 1
    return sorted(zip(scores[rows].tolist(), rows.tolist(), strict=True), reverse=True)[:_PEAKS]


def _best_traces(products: Floats, counts: Floats) -> Floats:
    """What the best rotation reaches, by Newton's method on Markley's quartic: faster than SVDs."""
    adjugate = np.cross(products[..., [1, 2, 0], :], products[..., [2, 0, 1], :])
    size, minors = (products**2).sum(axis=(-2, -1)), (adjugate**2).sum(axis=(-2, -1))
    volume, traces = (adjugate[..., 0, :] * products[..., 0, :]).sum(axis=-1), counts * (1 + 1e-9)
    for _ in range(20):
        excess = traces**2 - size
        value = excess**2 - 8 * traces * volume - 4 * minors
        traces = traces - value / np.maximum(4 * traces * excess - 8 * volume, 1e-9)
    return np.asarray(traces)


def _together(strands: Strands, lag: int) -> tuple[Floats, Floats]:
    sides = []
    for a, b in strands:
        _, left, right = np.intersect1d(a.slots, b.slots + lag, return_indices=True)
        sides.append(np.stack([a.values[left], b.values[right]]))
    first, second = np.concatenate(sides, axis=1)
    return first, second


def _essentials(
    moments: Floats, slopes: Floats, first: Floats, second: Floats
) -> list[tuple[Floats, Floats]]:
    """The best distinct turns, under which most of these rays meet ahead of both cameras."""
    starts = Rotation.from_quat(np.random.default_rng(0).normal(size=(2 * _STARTS, 4)))
    left, right = starts.as_matrix().reshape(2, -1, 3, 3)
    for _ in range(_ITERATIONS):
        # The errors' ratio to their slopes is Sampson's distance; each step holds the latter.
        across = _GENERATORS[0]
        by_left = -np.einsum('kij,jl->kil', _GENERATORS[1:], across)
        middles = np.concatenate([across[None], by_left, across @ _GENERATORS])
        both = (left.transpose(0, 2, 1)[:, None] @ middles @ right[:, None]).reshape(-1, 6, 9)
        essential, ways = both[:, 0], both[:, 1:]
        norms = np.einsum('ni,ni->n', essential @ slopes, essential)
        costs = np.einsum('ni,ni->n', essential @ moments, essential) / norms
        growth = np.einsum('nki,ni->nk', ways, essential @ slopes) / norms[:, None]
        ways = ways - growth[..., None] * essential[:, None]
        normal = ways @ moments @ ways.transpose(0, 2, 1)
        normal += np.eye(5) * (np.abs(costs) * norms + 1e-12)[:, None, None]
        steps = -np.linalg.solve(normal, ways @ (essential @ moments)[..., None])[..., 0]
        left = Rotation.from_rotvec(np.pad(steps[:, :2], ((0, 0), (1, 0)))).as_matrix() @ left
        right = Rotation.from_rotvec(steps[:, 2:]).as_matrix() @ right
    found: list[tuple[Floats, Floats]] = []
    kept: list[Floats] = []
    for row in np.argsort(costs):
        if all(abs(essential[row] @ other) < 1.97 for other in kept):
            kept.append(essential[row])
            if turns := _ahead(left[row], right[row], first, second):
                found.append(turns)
        if len(found) == _BRANCHES or len(kept) == 3 * _BRANCHES:
            break
    return found


def _ahead(
    left: Floats, right: Floats, first: Floats, second: Floats
) -> tuple[Floats, Floats] | None:
    """Of the four pairs of turns that share an essential matrix, the one whose rays meet."""
    for twist, flip in itertools.product((np.eye(3), _HALF_TURNS[0]), (np.eye(3), _HALF_TURNS[1])):
        turns = flip @ left, flip @ twist @ right
        a, b = first @ turns[0].T, second @ turns[1].T
        if (((a[:, 1:] * b[:, 1:]).sum(axis=1) > 0) & (a[:, 0] > b[:, 0])).mean() > 0.8:
            return turns
    return None
