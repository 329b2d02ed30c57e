"""The guesses for two cameras, or for one against known targets, and whether one is believed.

Smooth trails that have nothing to do with each other fit for a while, at some offset and turn. So
a guess must stand out from its rivals, which show what chance reaches in this recording.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.calibration.start import correlation
from foa_ros.calibration.start.consensus import WIDEST, Support, refined, support_of
from foa_ros.calibration.start.views import Basis, Eye, View

SPIN_STEP = 0.15  # how far a camera moves from one guess on its circle to the next, over the range
_SPINS = 24
_REFINED = 3  # guesses
_FREE, _HELD = 1.0, math.radians(0.5)  # σ of a guessed turn, and of one that has been found
_SAME_LAG = 3.0  # slots
# Scores: of any interest; and past what unrelated trails reach, of two cameras and of more.
_LEAST, _LEAST_OF_TWO, _LEAST_OF_MORE = 40.0, 600.0, 200.0
_MARGIN, _NARROW_MARGIN = 2.5, 1.2  # over the rivals; the latter if the clocks are as they were
_AS_GOOD = 0.9  # of the best score
_LEAST_SHARE, _PLAIN_SHARE, _WHOLE = 0.25, 0.6, 0.8  # of the rays, which fit
_PLAIN_WIDTH = math.radians(0.6)


def given_pair(first: Eye, second: Eye) -> Support:
    basis = Basis.of(View(first, np.eye(3)))
    return refined(support_of(View(second, np.eye(3)), basis), (first.doubt, second.doubt))


def searched_pairs(first: Eye, second: Eye, reach: int) -> list[Support]:
    """Best first. They may all still turn about the line between the two."""
    frame = correlation.nearest_rotation(np.outer(second.position - first.position, [1, 0, 0]))
    noise = math.hypot(first.noise, second.noise)
    guesses = [
        support_of(View(second, frame @ right, lag), Basis.of(View(first, frame @ left)))
        for lag, left, right in correlation.relative_turns(
            first.trails, second.trails, reach, noise
        )
    ]
    best = [refined(own, (_FREE, _FREE)) for own in _distinct(guesses)[: 2 * _REFINED]]
    return _distinct([given_pair(first, second), *best])


def promising(pairs: Sequence[Support]) -> list[Support]:
    return [own for own in pairs[:_REFINED] if own.score > max(_LEAST, pairs[0].score / 2)]


def believed_pair(pairs: Sequence[Support]) -> Support | None:
    """Targets on a plane fit in two ways. Of those it is the one with the more alike ups."""
    others = [own for own in pairs if abs(own.view.lag - pairs[0].view.lag) > _SAME_LAG]
    twins = [own for own in pairs if is_plain(own) and own.score > _AS_GOOD * pairs[0].score]
    if not (twins and _stands_out(pairs[0], others, _LEAST_OF_TWO)):
        return None
    return max(twins, key=lambda own: own.view.turn[:, 2] @ own.basis.views[0].turn[:, 2])


def placed(eye: Eye, bases: Sequence[Basis], may_spin: bool, reach: int) -> Support | None:
    """Against the best of these. With `may_spin`, their two views may turn about their line."""
    doubts = [_FREE if may_spin else _HELD] * len(bases[0].views)
    given = _distinct([support_of(View(eye, np.eye(3)), basis) for basis in bases])[0]
    given = refined(given, [*(min(doubt, eye.doubt) for doubt in doubts), eye.doubt])
    if is_as_given(given):
        return given
    guesses = [own for basis in bases for own in _resected(eye, basis, may_spin, reach)]
    guesses = [refined(own, [*doubts, _FREE]) for own in _distinct(guesses)[:_REFINED]]
    best, *others = _distinct([given, *guesses])
    # A path that repeats fits at several offsets, and the longest overlap has the best score.
    rivals = [own for own in others if not _faces_alike(own, best)]
    if given.score > _AS_GOOD * best.score and _faces_alike(given, best):
        best = given
    is_good = best.share > _LEAST_SHARE and best.width < WIDEST / 2
    return best if is_good and _stands_out(best, rivals, _LEAST_OF_MORE) else None


def is_plain(found: Support) -> bool:
    is_sharp = found.width <= max(_PLAIN_WIDTH, 5 * found.view.eye.noise)
    return found.score > _LEAST and found.share > _PLAIN_SHARE and is_sharp


def is_as_given(found: Support) -> bool:
    """So that no search is needed. Of a pair, that goes for both."""
    views = (*found.basis.views, found.view) if len(found.basis.views) == 1 else (found.view,)
    angles = Rotation.from_matrix([view.turn for view in views]).magnitude()
    return is_plain(found) and bool((angles < [4 * view.eye.doubt for view in views]).all())


def _resected(eye: Eye, basis: Basis, may_spin: bool, reach: int) -> Iterator[Support]:
    """If two cameras may turn about their line, the third may stand anywhere on a circle."""
    spins, pivot = np.eye(3)[None], eye.position
    if len(basis.trails) == 0:
        return
    if may_spin:
        pivot, other = (view.eye.position for view in basis.views)
        way = (other - pivot) / math.dist(other, pivot)
        aside = np.linalg.norm(np.cross(eye.position - pivot, way)) / basis.range_from(eye)
        count = min(math.ceil(math.tau * aside / SPIN_STEP + 1e-9), _SPINS)
        spins = Rotation.from_rotvec(np.outer(np.arange(count) * math.tau / count, way)).as_matrix()
    places = pivot + (eye.position - pivot) @ spins
    for k, lag, turn in correlation.resections(basis.trails, eye.trails, places, reach, eye.noise):
        spun = basis.under([view.turned(spins[k]) for view in basis.views])
        yield support_of(View(eye, spins[k] @ turn, lag), spun)


def _stands_out(best: Support, rivals: Sequence[Support], least: float) -> bool:
    """Chance reaches far less at the one offset that the site states than among all of them."""
    margin = _MARGIN
    if abs(best.view.lag) < _SAME_LAG and is_plain(best) and best.share > _WHOLE:
        least, margin = least / _MARGIN, _NARROW_MARGIN
    return best.score > max([least, *(margin * own.score for own in rivals)])


def _distinct(found: Sequence[Support]) -> list[Support]:
    """Best first."""
    kept: list[Support] = []
    for own in sorted(found, key=lambda own: -own.score):
        timely = (other for other in kept if abs(own.view.lag - other.view.lag) < _SAME_LAG)
        if not any(_faces_alike(own, other) for other in timely):
            kept.append(own)
    return kept


def _faces_alike(*both: Support) -> bool:
    """Against their bases, so that a turn of all about their line makes no difference."""
    first, second = (
        own.basis.views[0].turn.T @ own.view.turn if own.basis.views else own.view.turn
        for own in both
    )
    return bool((np.trace(first.T @ second) - 1) / 2 > math.cos(WIDEST))
