"""Which of the numbers that are usually right a recording shows to be wrong.

A drift, a focal length or a cue's bias that was fitted to noise would only do harm. They are taken
up one at a time, the plainest first. So where one clock drifts against all the others, it is that
one which is corrected, although the recording would fit as well if all the others were.
"""

from dataclasses import replace

import numpy as np

from foa_ros.calibration.observability import Information, reduced
from foa_ros.model.arrays import Bools, Floats

_SIGNIFICANT = 5.0  # standard deviations


def significant(
    known: Information, precisions: Floats, is_optional: Bools, biases: Floats
) -> Bools:
    """Of the optional numbers, with all others unknown. Noise alone may shift each by its bias."""
    own = np.flatnonzero((precisions > 0) & is_optional)
    with_priors = replace(known.with_priors(precisions), scatter=known.scatter)
    rest = reduced(with_priors, precisions, is_optional)
    matrix, pull = rest.matrix, rest.pull
    inflation = np.maximum(np.diag(rest.scatter) / np.diag(matrix), 1)
    is_in, was_in = np.zeros((2, len(own)), dtype=bool)
    while len(own):
        values, variances = _each_beside(matrix, pull, is_in)
        scores = np.abs(values) / np.sqrt(inflation * variances + biases.ravel()[own] ** 2)
        if (scores[~was_in] > _SIGNIFICANT).any():
            best = np.where(was_in, 0, scores).argmax()
            is_in[best] = was_in[best] = True
        elif (scores[is_in] < _SIGNIFICANT).any():  # it stood in for those that came later
            is_in[np.where(is_in, scores, np.inf).argmin()] = False
        else:
            break
    chosen = np.zeros(precisions.size, dtype=bool)
    chosen[own[is_in]] = True
    return chosen.reshape(is_optional.shape)


def _each_beside(matrix: Floats, pull: Floats, is_in: Bools) -> tuple[Floats, Floats]:
    """The estimate and the variance of each number, if it is fitted with those that are in."""
    inverse = np.linalg.inv(matrix[np.ix_(is_in, is_in)])
    gains, own = matrix[:, is_in] @ inverse, np.diag(matrix)
    variances = 1 / np.maximum(own - (gains * matrix[:, is_in]).sum(axis=1), 1e-12 * own)
    values = variances * (pull - gains @ pull[is_in])
    values[is_in], variances[is_in] = inverse @ pull[is_in], np.diag(inverse)
    return values, variances
