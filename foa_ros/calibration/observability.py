"""What a recording determines, from the information matrix of the corrections.

A number is left alone if the recording would not fix it even were all other cameras known, as the
roll of a camera that always looks one way. A change of many numbers together is left out if the
recording barely notices it, as a common time offset, or a line of cameras that tilts as one.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from foa_ros.calibration.evidence import Evidence
from foa_ros.fleet.errors import DRIFT, FOCAL, LAG, SHIFT, SIZE, TURN
from foa_ros.model.arrays import Bools, Floats

FOCAL_TOLERANCE = 0.01
_TURN_TOLERANCE, _LAG_TOLERANCE = math.radians(0.2), 0.02
_SIGNIFICANT = 3.5  # standard deviations
_NOTICEABLE, _MOST_LEEWAY = 0.4, 5.0  # in units of the tolerances
_NOTHING = 1e-6  # information that stands for none, in units of the tolerances


@dataclass(frozen=True)
class Information:
    """Of the corrections, row after row, with the paths unknown."""

    matrix: Floats
    scatter: Floats  # of its gradients: like the matrix where the errors of rays are independent
    pull: Floats  # the matrix times the corrections that would fit best

    def with_priors(self, precisions: Floats) -> 'Information':
        added = np.diag(precisions.ravel())
        return replace(self, matrix=self.matrix + added, scatter=self.scatter + added)


def reduced(known: Information, precisions: Floats, is_kept: Bools) -> Information:
    """Of the kept numbers, with all others that have a precision unknown."""
    own, others = (np.flatnonzero((precisions > 0) & (is_kept == kind)) for kind in (1, 0))
    whole, reducing = known.matrix, np.eye(precisions.size)[own]
    if len(own) and len(others):
        coupling = np.linalg.solve(whole[np.ix_(others, others)], whole[np.ix_(others, own)])
        reducing[:, others] = -coupling.T
    matrix, scatter = (reducing @ both @ reducing.T for both in (whole, known.scatter))
    return Information(matrix, scatter, reducing @ known.pull)


def tolerances_of(evidence: Evidence, spreads: Floats) -> Floats:
    """The largest σ of each number that counts as determined."""
    tolerances = np.where(spreads > 0, spreads, 1.0)
    # No angle is known better than the place from which it is measured.
    subtended = spreads[:-1, SHIFT].max(axis=1) / np.median(evidence.distances)
    tolerances[:-1, TURN] = np.hypot(_TURN_TOLERANCE, subtended)[:, None]
    tolerances[:, LAG], tolerances[:, FOCAL] = _LAG_TOLERANCE, FOCAL_TOLERANCE
    tolerances[:, DRIFT] = _LAG_TOLERANCE / max(evidence.elapsed.std(), evidence.length)
    return tolerances


def _scaled(matrix: Floats, units: Floats) -> Floats:
    return np.asarray(matrix * units.ravel() * units.reshape(-1, 1))


def determined_alone(known: Information, is_free: Bools, tolerances: Floats) -> Bools:
    """Of each camera, leave the least determined number until the others are determined."""
    scaled, is_free = _scaled(known.matrix, tolerances), is_free.copy()
    for camera, own in enumerate(is_free):
        while (kept := np.flatnonzero(own)).size:
            block = scaled[np.ix_(SIZE * camera + kept, SIZE * camera + kept)]
            variances = np.diag(np.linalg.inv(block + _NOTHING * np.eye(len(kept))))
            if variances.max() <= 1:
                break
            own[kept[variances.argmax()]] = False
    return is_free


@dataclass(frozen=True)
class Verdict:
    corrections: Floats
    sigmas: Floats  # with the changes that were left out held at zero
    is_relative: Bools  # determined only up to such a change


def without_weak_modes(
    corrections: Floats, known: Information, is_free: Bools, tolerances: Floats
) -> Verdict:
    """The scatter widens σ where the errors of rays are not independent (a sandwich estimate)."""
    free = np.ix_(is_free.ravel(), is_free.ravel())
    units, scaled = tolerances[is_free], _scaled(known.matrix, tolerances)[free]
    strengths, modes = np.linalg.eigh(scaled) if len(units) else (units, scaled)
    strengths = np.maximum(strengths, _NOTHING)
    is_weak = (modes**2).max(axis=0, initial=0.0) > strengths
    strong, weak = modes[:, ~is_weak], modes[:, is_weak]
    covariance = strong / strengths[~is_weak] @ strong.T
    sandwich = covariance @ _scaled(known.scatter, tolerances)[free] @ covariance
    kept, sigmas = np.zeros((2, *is_free.shape))
    kept[is_free] = strong @ (strong.T @ (corrections[is_free] / units)) * units
    sigmas[is_free] = np.sqrt(np.maximum(np.diag(covariance), np.diag(sandwich))) * units
    # Along a weak mode the mounts are as far off as they were, which is some tolerances at most.
    leeway = np.zeros((*is_free.shape, is_weak.sum()))
    leeway[is_free] = weak * np.minimum(strengths[is_weak] ** -0.5, _MOST_LEEWAY)
    is_relative = np.linalg.norm(leeway, axis=2) > _NOTICEABLE
    if (timed := is_free[:, LAG]).any():  # a weak turn may also pass for clocks that differ
        apart = np.linalg.norm(leeway[timed, LAG] - leeway[timed, LAG].mean(axis=0), axis=1)
        sigmas[timed, LAG] = np.hypot(sigmas[timed, LAG], apart * _LAG_TOLERANCE)
    # Where clocks are known only against each other, most of them are taken to be right.
    if (shared := is_relative[:, LAG]).any():
        together = np.zeros(is_free.shape)
        together[shared, LAG] = 1.0
        if together[is_free] @ scaled @ together[is_free] < 1:
            kept[shared, LAG] -= np.median(kept[shared, LAG])
    if (np.abs(kept[:, LAG]) <= _SIGNIFICANT * sigmas[:, LAG]).all():
        kept[:, LAG] = 0.0  # clocks are often exactly right, and noise would only spoil them
    return Verdict(kept, sigmas, is_relative)


def moments_of(corrections: Floats, known: Information, precisions: Floats) -> Floats:
    """The expected products of the errors that remain under these corrections.

    They count all that was left too, and what the recording cannot tell.
    """
    known, is_open = known.with_priors(precisions), precisions.ravel() > 0
    own, moments = np.ix_(is_open, is_open), np.zeros(known.matrix.shape)
    covariance = np.linalg.inv(known.matrix[own])
    sandwich = ((covariance @ known.scatter[own]) * covariance).sum(axis=1)
    widened = _scaled(covariance, np.sqrt(np.maximum(sandwich / np.diag(covariance), 1)))
    left = covariance @ known.pull[is_open] - corrections.ravel()[is_open]
    moments[own] = widened + np.outer(left, left)
    return moments


def deviations(moments: Floats, is_timed: Bools) -> Floats:
    """The σ of each number. That of a clock is against the mean of those that were found."""
    variances = np.diag(moments).reshape(-1, SIZE).copy()
    apart = np.eye(len(is_timed)) - is_timed / max(is_timed.sum(), 1)
    for number in (LAG, DRIFT):
        variances[:, number] = np.diag(apart @ moments[number::SIZE, number::SIZE] @ apart.T)
    return np.asarray(np.sqrt(np.maximum(variances, 0.0)))


def remaining_doubt(moments: Floats, spreads: Floats, part: slice) -> Floats:
    """One σ for each camera's turn, or for its place.

    A tracker takes the doubts of cameras to be independent, and would average away an error that
    they share, so they are widened until no sum of their errors is understated.
    """
    places = np.arange(spreads.size).reshape(spreads.shape)[:-1, part]
    blocks = moments[places[:, :, None], places[:, None]]
    alone = np.sqrt(np.maximum(np.linalg.eigvalsh(blocks)[:, -1], 0.0))
    units = np.repeat(1 / np.where(alone > 0, alone, 1.0), places.shape[1])
    shared = np.linalg.eigvalsh(_scaled(moments[np.ix_(places.ravel(), places.ravel())], units))[-1]
    return np.clip(spreads[:-1, part].max(axis=1), alone, alone * math.sqrt(max(shared, 1.0)))
