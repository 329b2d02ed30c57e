"""Find a rough start, match and adjust from there, and say what holds against the given site."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.calibration import failure
from foa_ros.calibration.bundle_adjustment import Misses
from foa_ros.calibration.evidence import thinned
from foa_ros.calibration.fitting import Conclusion, concluded
from foa_ros.calibration.matching import NothingSharedError, matching_of
from foa_ros.calibration.priors import priors_of
from foa_ros.calibration.result import Calibration, Residuals
from foa_ros.calibration.start.restart import Start, start_of
from foa_ros.fleet.errors import DRIFT, LAG, SHIFT, TURN
from foa_ros.fleet.mount_angles import changes_of, turn_of
from foa_ros.fleet.standing import NOMINAL_RANGE
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.faults import Faults
from foa_ros.model.observations import TimedInput
from foa_ros.model.site import Mount, Site
from foa_ros.tracking import TrackerSettings

DEFAULT_MOUNT_ERROR = math.radians(1.5)
_FRAME_PERIOD = 0.2  # seconds; more frames cost time, and add little but the same errors again


def calibrate(
    inputs: Sequence[TimedInput],
    site: Site,
    settings: TrackerSettings | None = None,
    *,
    mount_error: float = DEFAULT_MOUNT_ERROR,
    is_flat: bool = False,
    is_cue_exact: bool = False,
    faults: Faults | None = None,
    tell: Callable[[str, float], None] = lambda *_: None,
) -> Calibration:
    """The corrections of a site's cameras. Use them only if they have no `failure`.

    Args:
        inputs: The tracker's inputs, in the site's frame.
        site: The cameras as they are thought to stand.
        settings: The tracker's.
        mount_error: About how far the mounts that do not state it may be off, in radians.
        is_flat: The bearings have no tilts, and so say nothing of pitch and roll.
        is_cue_exact: The 3-D detections are a reference, and have no bias.
        faults: Counts what the last association left out.
        tell: Told what is being done, and which share of it is over.
    """
    settings = settings or TrackerSettings()
    settings = replace(settings, self_calibrate=False, mount_doubt=0.0, state_file='')
    inputs, given = list(thinned(inputs, _FRAME_PERIOD)), site.mounts
    priors = priors_of(given, mount_error, is_flat, is_cue_exact)
    noise = np.array([mount.bearing_noise or settings.bearing_noise for mount in given])
    doubts = np.maximum(priors.spreads[:-1, TURN].max(axis=1), mount_error)
    start = start_of(inputs, site, settings, doubts, is_flat, partial(tell, 'orienting cameras'))
    doubts[start.is_turned] = DEFAULT_MOUNT_ERROR
    doubts = np.hypot(doubts, priors.spreads[:-1, SHIFT].max(axis=1) / NOMINAL_RANGE)
    priors, widest = priors.at_least(start.spreads), np.minimum(np.hypot(noise, doubts), math.pi)
    try:
        found = matching_of(start, site, settings, priors, widest, tell)
    except NothingSharedError as error:
        suspicions = failure.suspicions_of(start, ~start.is_confirmed)
        causes = error.args or [failure.likely_cause(given, start, suspicions, is_flat)]
        lead = 'no target was seen by two cameras, or by a camera and the cue'
        lead = 'no bearings meet' if suspicions else lead
        raise ValueError('; '.join([lead, *causes])) from None
    if faults is not None:
        for kind, detail in found.faults.take_recent().items():
            faults.add(kind, detail, found.faults.counts()[kind])
    bundle, evidence = found.bundle, found.bundle.evidence
    is_trusted = failure.trusted(given, start, found, widest)
    suspicions = failure.suspicions_of(start, ~is_trusted)
    cause = failure.likely_cause(given, start, suspicions, is_flat)
    scales, fine = bundle.scales.copy(), concluded(bundle, found.adjustment, priors, is_trusted)
    # As wide as the correction and no wider, so that right mounts are judged alike both times.
    wider = np.hypot(bundle.scales, bundle.recaster.turns(fine.corrections).max())
    after, before = bundle.misses(fine.corrections), bundle.misses(0 * fine.corrections, wider)
    whole = _against_given(fine, start, given, is_trusted)
    unstamped = np.bincount(evidence.cameras, ~evidence.is_stamped, len(given))
    placed = np.array([mount.position_error for mount in given])
    medians = partial(_medians, cameras=evidence.cameras, count=len(given))
    missed = np.where(np.isnan(start.misses), medians(before), start.misses)
    result = Calibration(
        mounts=given,
        suspicions=suspicions,
        corrections=whole.corrections[:-1],
        since=evidence.since,
        sigmas=whole.sigmas[:-1],
        is_trusted=is_trusted,
        is_found=whole.is_found[:-1],
        is_relative=whole.is_relative[:-1],
        is_stamped=unstamped <= np.bincount(evidence.cameras, minlength=len(given)) / 2,
        # What is stated of pitch, roll and height outlasts a recording that has no tilts.
        mount_errors=np.maximum(fine.mount_errors, [(m.mount_error or 0) * is_flat for m in given]),
        position_errors=np.maximum(fine.position_errors, placed * is_flat),
        misplacement=found.adjustment.misplacement[:-1],
        offered=found.offered,
        matched=found.matched,
        before=np.where(np.isinf(missed), np.nan, missed),
        after=medians(after),
        residuals=Residuals(evidence.cameras, evidence.rays.times, after.left_and_up),
        noise=noise,
        scales=scales,
        cue_points=len(evidence.cue_points),
        cue_bias=0.0 - fine.corrections[-1, SHIFT],
    )
    return replace(result, failure=failure.failure_of(result, start, found, cause))


def _against_given(
    fine: Conclusion, start: Start, given: Sequence[Mount], is_trusted: Bools
) -> Conclusion:
    """With what the start has changed, for the cameras that then fitted."""
    corrections, sigmas = fine.corrections.copy(), fine.sigmas.copy()
    is_found = fine.is_found.copy()
    for row in np.flatnonzero(is_trusted & start.is_turned).tolist():
        was, started = given[row], start.mounts[row]
        coarse = Rotation.from_quat(was.orientation).inv() * Rotation.from_quat(started.orientation)
        turn = turn_of(started, fine.corrections[row, TURN])
        corrections[row, TURN], by_turn = changes_of(was, (coarse * turn).as_rotvec())
        by_own_turn = changes_of(started, turn.as_rotvec())[1]
        slopes = by_turn @ coarse.as_matrix() @ np.linalg.pinv(by_own_turn)
        sigmas[row, TURN] = np.minimum(np.sqrt(slopes**2 @ sigmas[row, TURN] ** 2), math.pi)
        is_found[row, TURN] = sigmas[row, TURN] > 1e-12
    lags = np.append(start.lags * is_trusted, 0.0)
    corrections[:, LAG] += lags * (1 + corrections[:, DRIFT])
    is_found[:, LAG] |= lags != 0
    return replace(fine, corrections=corrections, sigmas=sigmas, is_found=is_found)


def _medians(misses: Misses, cameras: Ints, count: int) -> Floats:
    own = (misses.angles[cameras == camera] for camera in range(count))
    return np.array([np.median(some) if len(some) else np.nan for some in own])
