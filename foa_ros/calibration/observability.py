"""What a recording determines, from the information matrix of the corrections.

A number is left alone if the recording would not fix it even were all other cameras known, as the
roll of a camera that always looks one way. A change of many numbers together is left out if the
recording barely notices it, as a common time offset, or a line of cameras that tilts as one.
"""

import math
from dataclasses import dataclass

import numpy as np

from foa_ros.model.arrays import Bools, Floats

# The largest σ of a number that counts as determined.
TOLERANCES = np.array([*[math.radians(0.2)] * 3, 0.02])
_SIGNIFICANT = 3.5  # standard deviations
_NOTICEABLE, _MOST_LEEWAY = 0.4, 5.0  # in units of the tolerances
_NOTHING = 1e-6  # information that stands for none, in units of the tolerances


def _scaled(matrix: Floats) -> Floats:
    units = np.tile(TOLERANCES, len(matrix) // 4)
    return np.asarray(matrix * units * units[:, None])


def determined_alone(information: Floats, is_free: Bools) -> Bools:
    """Of each camera, leave the least determined number until the others are determined."""
    scaled, is_free = _scaled(information), is_free.copy()
    for camera, own in enumerate(is_free):
        while (kept := np.flatnonzero(own)).size:
            block = scaled[np.ix_(4 * camera + kept, 4 * camera + kept)]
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
    corrections: Floats, information: Floats, scatter: Floats, is_free: Bools
) -> Verdict:
    """`scatter` widens σ where the errors of rays are not independent (a sandwich estimate)."""
    free = np.ix_(is_free.ravel(), is_free.ravel())
    units, scaled = np.broadcast_to(TOLERANCES, is_free.shape)[is_free], _scaled(information)[free]
    strengths, modes = np.linalg.eigh(scaled) if len(units) else (units, scaled)
    strengths = np.maximum(strengths, _NOTHING)
    is_weak = (modes**2).max(axis=0, initial=0.0) > strengths
    strong, weak = modes[:, ~is_weak], modes[:, is_weak]
    covariance = strong / strengths[~is_weak] @ strong.T
    sandwich = covariance @ _scaled(scatter)[free] @ covariance
    kept, sigmas = np.zeros((2, *is_free.shape))
    kept[is_free] = strong @ (strong.T @ (corrections[is_free] / units)) * units
    sigmas[is_free] = np.sqrt(np.maximum(np.diag(covariance), np.diag(sandwich))) * units
    # Along a weak mode the mounts are as far off as they were, which is some tolerances at most.
    leeway = np.zeros((*is_free.shape, is_weak.sum()))
    leeway[is_free] = weak * np.minimum(strengths[is_weak] ** -0.5, _MOST_LEEWAY)
    is_relative = np.linalg.norm(leeway, axis=2) > _NOTICEABLE
    if (timed := is_free[:, 3]).any():  # a weak turn may also pass for a difference between clocks
        apart = np.linalg.norm(leeway[timed, 3] - leeway[timed, 3].mean(axis=0), axis=1)
        sigmas[timed, 3] = np.hypot(sigmas[timed, 3], apart * TOLERANCES[3])
    # Where clocks are known only against each other, most of them are taken to be right.
    if (shared := is_relative[:, 3]).any():
        together = np.zeros(is_free.shape)
        together[shared, 3] = 1.0
        if together[is_free] @ scaled @ together[is_free] < 1:
            kept[shared, 3] -= np.median(kept[shared, 3])
    if (np.abs(kept[:, 3]) <= _SIGNIFICANT * sigmas[:, 3]).all():
        kept[:, 3] = 0.0  # clocks are often exactly right, and noise would only spoil them
    return Verdict(kept, sigmas, is_relative)
