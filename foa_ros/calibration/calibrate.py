"""Associate with a wide noise, adjust, and associate again more narrowly, until both agree."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from foa_ros.calibration import observability
from foa_ros.calibration.bundle_adjustment import BundleAdjustment
from foa_ros.calibration.evidence import Evidence, gather, thinned
from foa_ros.calibration.observability import FOCAL_TOLERANCE, Information
from foa_ros.calibration.priors import CLOCK_ERROR, Priors, priors_of
from foa_ros.calibration.result import Calibration, corrected
from foa_ros.calibration.significance import significant
from foa_ros.fleet.errors import DRIFT, FOCAL, LAG, SHIFT, SIZE, TURN
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.standing import NOMINAL_RANGE
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Detections, TimedInput
from foa_ros.model.site import Mount, Site
from foa_ros.tracking import TrackerSettings

DEFAULT_MOUNT_ERROR = math.radians(1.5)
_FEW_PASSES, _PASSES = 3, 7  # the least before a camera is given up, and the most
_SAME_TIME = 0.02  # seconds
_FRAME_PERIOD = 0.2  # seconds; more frames cost time, and add little but the same errors again
_INLIER = 4.0  # standard deviations
_WIDER = 2.0  # the association's noise over the residuals'
# Without labels, a few of any camera's bearings meet a track by chance.
_LEAST_LABELLED, _LEAST_UNLABELLED, _LEAST_SHARE = 4, 20, 0.15
_POOR_FIT = 5.0  # times the stated noise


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
    """The corrections of a site's cameras.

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
    inputs, mounts = list(thinned(inputs, _FRAME_PERIOD)), site.mounts
    ids, priors = [m.id for m in mounts], priors_of(mounts, mount_error, is_flat, is_cue_exact)
    noise = np.array([mount.bearing_noise or settings.bearing_noise for mount in mounts])
    is_applied = np.ones(priors.spreads.shape, dtype=bool)
    for row in (row for row, mount in enumerate(mounts) if mount.position is None):
        is_applied[row, TURN] = is_applied[row, SHIFT] = False
    corrections: Floats = np.zeros(priors.spreads.shape)
    doubts = np.maximum(priors.spreads[:-1, TURN].max(axis=1), mount_error)
    doubts = np.hypot(doubts, priors.spreads[:-1, SHIFT].max(axis=1) / NOMINAL_RANGE)
    widths = widest = np.minimum(np.hypot(noise, doubts), math.pi)
    since = None
    for number in range(1, _PASSES + 1):
        applied = corrections * is_applied
        guess = map(partial(_believed, since=since or 0.0), mounts, applied, widths)
        fleet = Fleet(settings, replace(site, mounts=tuple(guess)), Faults(), remembers=True)
        shown = partial(tell, f'matching bearings, pass {number}')
        cued = [_shifted(item, applied[-1, SHIFT]) for item in inputs]
        evidence, counts = gather(fleet, settings, cued, ids, since, shown)
        offered, since = np.array([counts[name] for name in ids], dtype=int), evidence.since
        if len(evidence.cameras) == 0:
            causes = fleet.faults.take_log_lines(0.0)
            cause = 'no target was seen by two cameras, or by a camera and the cue'
            raise ValueError('; '.join([cause, *causes]))
        tell(f'adjusting, pass {number}', 0.0)
        bundle = BundleAdjustment(evidence, mounts, applied, noise, widths, settings.max_speed)
        earlier = corrections
        corrections, clock_doubts = _adjusted(bundle, earlier, priors)
        matched, is_trusted = _matches(bundle, corrections, offered, widest, noise)
        change, turns = np.abs(corrections - earlier), bundle.recaster.turns
        narrower = np.hypot(_WIDER * bundle.scales, math.sqrt(2) * turns(corrections * ~is_applied))
        narrower = np.minimum(narrower, widest)
        # Labels match at any width. A ray must be cast anew for its true time if its head turns.
        is_named = evidence.is_labelled.all()
        is_matched = is_named | (widths < 1.5 * narrower) & (turns(change) < widths)
        is_matched &= change[:-1, FOCAL] < FOCAL_TOLERANCE
        slack = evidence.length / 4 if is_named and not evidence.rays.spins.any() else _SAME_TIME
        late = change[:-1, LAG] + change[:-1, DRIFT] * evidence.elapsed.std()
        is_timely = late < np.maximum(slack, clock_doubts)
        is_enough = is_trusted.all() or (number >= _FEW_PASSES and (is_trusted.any() or is_named))
        if is_enough and (is_matched & is_timely)[is_trusted].all():
            break
        # Wrong matches can fit well, so without labels the gates close only step by step.
        widths = narrower if is_named else np.maximum(narrower, widths / 4)
    if faults is not None:
        for kind, detail in fleet.faults.take_recent().items():
            faults.add(kind, detail, fleet.faults.counts()[kind])
    is_free, verdict, remaining = _concluded(bundle, corrections, priors, is_trusted)
    after = bundle.misses(verdict.corrections)
    before = bundle.misses(np.zeros(corrections.shape), widest)
    unstamped = np.bincount(evidence.cameras, ~evidence.is_stamped, len(ids))
    stated = np.array([mount.mount_error or 0.0 for mount in mounts])
    placed = priors.spreads[:-1, SHIFT].max(axis=1)
    return Calibration(
        mounts=mounts,
        corrections=verdict.corrections[:-1],
        since=evidence.since,
        sigmas=verdict.sigmas[:-1],
        is_trusted=is_trusted,
        is_found=is_free[:-1],
        is_relative=verdict.is_relative[:-1],
        is_stamped=unstamped <= np.bincount(evidence.cameras, minlength=len(ids)) / 2,
        # What is stated of pitch, roll and height outlasts a recording that has no tilts.
        mount_errors=np.maximum(remaining[0], stated * is_flat),
        position_errors=np.maximum(remaining[1], placed * is_flat),
        offered=offered,
        matched=matched,
        before=_medians(before, evidence, len(ids)),
        after=_medians(after, evidence, len(ids)),
        noise=noise,
        scales=bundle.scales,
        cue_points=len(evidence.cue_points),
        cue_bias=0.0 - verdict.corrections[-1, SHIFT],
    )


def _believed(mount: Mount, correction: Floats, width: float, since: float) -> Mount:
    """For the association, in which all of its doubt is noise."""
    mount = corrected(mount, correction, since)
    return replace(mount, bearing_noise=float(width), mount_error=None, position_error=0.0)


def _shifted(item: TimedInput, shift: Floats) -> TimedInput:
    if not (isinstance(item.content, Detections) and shift.any()):
        return item
    return item._replace(content=replace(item.content, positions=item.content.positions + shift))


def _adjusted(bundle: BundleAdjustment, start: Floats, priors: Priors) -> tuple[Floats, Floats]:
    """Corrections, and how far each time offset may be off.

    Poses come first, since a time offset that the evidence barely sees would absorb wrong matches.
    """
    is_free = priors.may_change & ~_optional(start)
    is_free[:, LAG] = False
    corrections = bundle.fit(start, is_free, priors.wide)
    precisions = replace(priors, spreads=priors.wide).precisions(corrections)
    known = bundle.information(corrections, precisions)
    doubts = _INLIER / np.sqrt(np.diag(known.matrix)[LAG::SIZE] + 1e-9)
    is_shown = _shown(bundle, known, precisions)
    is_shown[:, LAG] = doubts < CLOCK_ERROR / 2
    corrections = corrections * (is_shown | ~_optional(start))
    if is_shown.any():
        corrections = bundle.fit(corrections, is_free | is_shown, priors.wide)
    if (np.abs(corrections[:, LAG]) < doubts).all():
        corrections[:, LAG] = 0.0
    return corrections, doubts[:-1]


def _concluded(
    bundle: BundleAdjustment, corrections: Floats, priors: Priors, is_trusted: Bools
) -> tuple[Bools, observability.Verdict, list[Floats]]:
    """What is determined, its values under the stated priors, and what doubt remains."""
    priors = replace(priors, may_change=priors.may_change & np.append(is_trusted, True)[:, None])
    tolerances = observability.tolerances_of(bundle.evidence, priors.spreads)
    known = bundle.information(corrections, precisions := priors.precisions(corrections))
    is_free = priors.may_change & ~_optional(corrections) | _shown(bundle, known, precisions)
    is_free = observability.determined_alone(known, is_free, tolerances)
    corrections = bundle.fit(corrections * is_free, is_free, priors.spreads)
    known = bundle.information(corrections, precisions := priors.precisions(corrections))
    stated = known.with_priors(precisions * priors.is_stated)
    verdict = observability.without_weak_modes(corrections, stated, is_free, tolerances)
    doubts = observability.remaining_doubts(verdict.corrections, known, precisions, priors.spreads)
    return is_free, verdict, doubts


def _optional(like: Floats) -> Bools:
    """The numbers that change only where the evidence calls for it."""
    is_optional = np.zeros(like.shape, dtype=bool)
    is_optional[:, [DRIFT, FOCAL]] = is_optional[-1] = True
    return is_optional


def _shown(bundle: BundleAdjustment, known: Information, precisions: Floats) -> Bools:
    # A longer lens shrinks the noise of pixels too, so it fits better wherever they barely spread.
    biases = np.zeros(precisions.shape)
    biases[:-1, FOCAL] = 2 * (bundle.scales / np.maximum(bundle.recaster.spans, 1e-12)) ** 2
    return significant(known, precisions, _optional(precisions), biases)


def _matches(
    bundle: BundleAdjustment, corrections: Floats, offered: Ints, widest: Floats, noise: Floats
) -> tuple[Ints, Bools]:
    """How many bearings of each camera fit, and whether that is more than chance."""
    evidence, count = bundle.evidence, len(offered)
    allowed = _INLIER * np.hypot(bundle.scales[evidence.cameras], evidence.doubts)
    fits = bundle.misses(corrections) <= allowed
    matched = np.bincount(evidence.cameras[fits], minlength=count)
    labelled = np.bincount(evidence.cameras[fits & evidence.is_labelled], minlength=count)
    needed = np.maximum(_LEAST_UNLABELLED, _LEAST_SHARE * evidence.share * offered)
    is_enough = (labelled >= _LEAST_LABELLED) | (matched >= needed)
    is_sharp = bundle.scales <= np.maximum(_POOR_FIT * noise, widest / 4)
    return matched, is_enough & is_sharp


def _medians(values: Floats, evidence: Evidence, count: int) -> Floats:
    own = (values[evidence.cameras == camera] for camera in range(count))
    return np.array([np.median(some) if len(some) else np.nan for some in own])
