"""Whether a fit can be believed, and if not, what is likely to be wrong."""

import math
from collections.abc import Sequence

import numpy as np

from foa_ros.calibration.fitting import FURTHEST
from foa_ros.calibration.matching import Matching
from foa_ros.calibration.result import Calibration
from foa_ros.calibration.start.restart import Start, unguessed
from foa_ros.fleet.errors import FOCAL, SHIFT, TURN
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.names import first_few
from foa_ros.model.site import Mount

_WANDERED = 4.0  # widths of the first gate, past which a fit has followed chance matches
_WORST_LENS = math.log(1.1)
_UNGUESSED_SHARE = 0.6  # of its bearings, which must fit where nothing else speaks for a camera
_MOST_DOUBT = math.radians(10)  # from which a tracker could not go on
_PLAIN_YAW = math.radians(0.3)
_FLAT = 0.02  # of the range
_MOST_TESTED = 6
_MISPLACED = (
    '{} and other cameras follow the same targets, but not from where the site has them: check '
    'the positions, and which camera has which id'
)
_STUCK = '{} would fit if turned, but has `mount_error_deg: 0`: remove that'
_MIRRORED = '{} would fit if mirrored: check the signs of pan and tilt, and for a flipped image'


def trusted(given: Sequence[Mount], start: Start, found: Matching, widest: Floats) -> Bools:
    """With enough freedom, some bearings of any camera fit some of another's.

    So a camera whose trails were not found to fit must have been about as the site says.
    """
    evidence, corrections = found.bundle.evidence, found.adjustment.corrections[:-1]
    is_named = np.bincount(evidence.cameras, evidence.is_labelled, len(given)) > found.matched / 2
    is_near = is_named | (np.abs(corrections[:, TURN]).max(axis=1) < _WANDERED * widest)
    is_near &= np.abs(corrections[:, FOCAL]) < _WORST_LENS
    needed = _UNGUESSED_SHARE * evidence.share * found.offered * unguessed(given)
    return np.asarray(found.fits & (start.is_confirmed | is_near & (found.matched >= needed)))


def suspicions_of(start: Start, is_left: Bools) -> dict[int, str]:
    """What tests say of some of the cameras that do not fit, by their rows."""
    suspicions = {}
    for row in [row for row in start.eyes if is_left[row]][:_MOST_TESTED]:
        if start.is_stuck[row]:
            suspicions[row] = _STUCK
        elif start.is_plain[row]:
            continue
        elif start.search.fits_mirrored(start.eyes[row]):
            suspicions[row] = _MIRRORED
        elif start.search.has_partner(start.eyes[row]):
            suspicions[row] = _MISPLACED
    return suspicions


def failure_of(result: Calibration, start: Start, found: Matching, cause: str) -> str:
    """Empty if a site may be written, perhaps with a few cameras left as they were.

    `cause` is the likely one for those that do not fit.
    """
    given, is_trusted, felt = result.mounts, result.is_trusted, found.adjustment.felt.max()
    if flipped := _upside_down(given, start, found, is_trusted):
        return flipped
    is_left = (found.offered > 0) & ~is_trusted
    is_few = is_trusted.sum() <= is_left.sum() and (is_trusted & start.is_plain).sum() < 3
    if is_few or unguessed(given)[list(result.suspicions)].any():
        return f'the bearings of {_names(given, is_left)} fit no shared target; {cause}'
    shifts = np.linalg.norm(found.adjustment.corrections[:-1, SHIFT], axis=1)
    reach = np.median(found.bundle.evidence.distances)
    stated = np.array([mount.position_error for mount in given])
    is_far = is_trusted & (shifts > FURTHEST / 2 * reach + 5 * stated)
    # A deviation holds only near the truth. Where the search found nothing, it must be plain.
    is_vague = result.sigmas[:, 0] > _PLAIN_YAW + stated / reach
    is_open = start.spreads.any(axis=1) & (result.mount_errors > _MOST_DOUBT)
    is_open = is_trusted & (is_open | is_vague & unguessed(given) & ~start.is_confirmed)
    if (is_far | is_open & bool(felt)).any() and start.is_confirmed.any():
        worst = _names(given, is_far if is_far.any() else shifts > shifts.max() / 2)
        return (
            f'the bearings meet only if cameras stand up to {shifts.max():.2g} m from their '
            f'positions; check those of {worst}, their units, and which camera has which id'
        )
    if is_open.any():
        return (
            f'the orientation of {_names(given, is_open)} stays open, since the cameras or the '
            'targets keep to a line, or too little was seen; record more, give known tracks with '
            '--targets, or state the angles with a mount_error_deg'
        )
    if (is_off := is_far | is_trusted & (result.after > found.tolerated) & (not felt)).any():
        return f'the bearings of {_names(given, is_off)} still miss; {cause}'
    return ''


def _upside_down(given: Sequence[Mount], start: Start, found: Matching, is_trusted: Bools) -> str:
    """Cameras on one plane, turned over, fit a mirror image as well as the truth."""
    if not (is_flipped := start.is_flipped & is_trusted).any():
        return ''
    points = np.array([eye.position for row, eye in start.eyes.items() if is_flipped[row]])
    relief = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[-1]
    is_plane = relief < _FLAT * np.median(found.bundle.evidence.distances)
    is_odd = (is_flipped == is_trusted).all() and (is_plane or found.adjustment.misplacement.any())
    if not (is_odd or found.adjustment.felt.any()):
        return ''
    return (
        f'the best fit has {_names(given, is_flipped)} upside down, as a mirrored site would; '
        'check whether x and y are swapped, pan counts clockwise, images are flipped or the '
        'targets kept to a straight line, and give a camera that does hang so `roll_deg: 180`'
    )


def likely_cause(
    given: Sequence[Mount], start: Start, suspicions: dict[int, str], is_flat: bool
) -> str:
    if suspicions:
        by_cause: dict[str, list[str]] = {}
        for row, cause in suspicions.items():
            by_cause.setdefault(cause, []).append(given[row].id)
        return '; '.join(cause.format(first_few(names)) for cause, names in by_cause.items())
    advice = 'give the mounts to within a few degrees, or known tracks with --targets'
    if is_flat:
        return f'bearings without tilts cannot orient cameras against each other: {advice}'
    if len(start.eyes) < 2:
        lack = 'no two cameras followed a moving target for long'
        return f"{lack}: check the angles' unit, record more, or {advice}"
    return (
        'either they never follow one target for long, or only along a straight line, or their '
        'clocks are over a minute off, or their lenses or the units of their angles are wrong'
    )


def _names(mounts: Sequence[Mount], chosen: Bools) -> str:
    return first_few([mounts[row].id for row in np.flatnonzero(chosen).tolist()])
