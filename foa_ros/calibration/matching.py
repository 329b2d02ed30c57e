"""Associate with a wide noise, adjust, and associate again more narrowly, until both agree."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from foa_ros.calibration.bundle_adjustment import BundleAdjustment
from foa_ros.calibration.evidence import believable, gather
from foa_ros.calibration.fitting import INLIER, Adjustment, adjusted
from foa_ros.calibration.observability import FOCAL_TOLERANCE
from foa_ros.calibration.priors import Priors
from foa_ros.calibration.result import corrected
from foa_ros.calibration.start.restart import Start
from foa_ros.fleet.errors import DRIFT, FOCAL, LAG, SHIFT, TURN
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Detections, TimedInput
from foa_ros.model.site import Mount, Site
from foa_ros.tracking import TrackerSettings

_FEW_PASSES, _PASSES = 3, 7  # the least before a camera is given up, and the most
_SAME_TIME = 0.02  # seconds
_FIRST = 6.0  # the least noise of the first association, over the stated
_WIDER = 2.0  # the association's noise over the residuals'
# Without labels, a few of any camera's bearings meet a track by chance.
_LEAST_LABELLED, _LEAST_UNLABELLED, _LEAST_SHARE = 4, 20, 0.15
_POOR_FIT = 5.0  # times the stated noise


@dataclass(frozen=True)
class Matching:
    bundle: BundleAdjustment
    adjustment: Adjustment
    offered: Ints
    matched: Ints
    fits: Bools  # enough of a camera's bearings do, and well enough
    tolerated: Floats  # the most scatter of a camera that fits
    faults: Faults  # what the last association left out


class NothingSharedError(ValueError):
    """With what the association left out, as its arguments."""


def matching_of(
    start: Start,
    site: Site,
    settings: TrackerSettings,
    priors: Priors,
    widest: Floats,
    tell: Callable[[str, float], None],
) -> Matching:
    """`widest` is each camera's noise in the first association, unless the start knows better."""
    mounts, ids = start.mounts, [mount.id for mount in start.mounts]
    noise = np.array([mount.bearing_noise or settings.bearing_noise for mount in mounts])
    is_applied = np.ones(priors.spreads.shape, dtype=bool)
    for row in (row for row, mount in enumerate(mounts) if mount.position is None):
        is_applied[row, TURN] = is_applied[row, SHIFT] = False
    last = Adjustment(
        start.corrections * priors.may_change, np.zeros(len(ids)), *np.zeros((2, len(ids) + 1))
    )
    widths, since = np.fmin(widest, np.maximum(start.widths, _FIRST * noise)), None
    tolerated = np.maximum(_POOR_FIT * noise, widest / 4)
    for number in range(1, _PASSES + 1):
        applied = last.corrections * is_applied
        guess = map(partial(_believed, since=since or 0.0), mounts, applied, widths)
        fleet = Fleet(settings, replace(site, mounts=tuple(guess)), Faults(), remembers=True)
        shown = partial(tell, f'matching bearings, pass {number}')
        cued = believable([_shifted(item, applied[-1, SHIFT]) for item in start.inputs], fleet.site)
        evidence, counts = gather(fleet, settings, cued, ids, since, shown)
        offered, since = np.array([counts[name] for name in ids], dtype=int), evidence.since
        if len(evidence.cameras) == 0:
            raise NothingSharedError(*fleet.faults.take_log_lines(0.0))
        tell(f'adjusting, pass {number}', 0.0)
        bundle = BundleAdjustment(evidence, mounts, applied, noise, widths, settings.max_speed)
        earlier, last = last, adjusted(bundle, last, priors)
        matched, fits = _matches(bundle, last.corrections, offered, tolerated)
        change, turns = np.abs(last.corrections - earlier.corrections), bundle.recaster.turns
        unapplied = math.sqrt(2) * turns(last.corrections * ~is_applied)
        narrower = np.minimum(np.hypot(_WIDER * bundle.scales, unapplied), widest)
        # Labels match at any width. A ray must be cast anew for its true time if its head turns.
        is_named = evidence.is_labelled.all()
        is_matched = is_named | (widths < 1.5 * narrower) & (turns(change) < widths)
        is_matched &= change[:-1, FOCAL] < FOCAL_TOLERANCE
        slack = evidence.length / 4 if is_named and not evidence.rays.spins.any() else _SAME_TIME
        late = change[:-1, LAG] + change[:-1, DRIFT] * evidence.elapsed.std()
        is_timely = late < np.maximum(slack, last.clock_doubts)
        is_enough = fits.all() or (number >= _FEW_PASSES and (fits.any() or is_named))
        if is_enough and (is_matched & is_timely)[fits].all():
            break
        # Wrong matches can fit well, so without labels the gates close only step by step.
        widths = narrower if is_named else np.maximum(narrower, widths / 4)
    return Matching(bundle, last, offered, matched, fits, tolerated, fleet.faults)


def _believed(mount: Mount, correction: Floats, width: float, since: float) -> Mount:
    """For the association, in which all of its doubt is noise."""
    mount = corrected(mount, correction, since)
    return replace(mount, bearing_noise=float(width), mount_error=None, position_error=0.0)


def _shifted(item: TimedInput, shift: Floats) -> TimedInput:
    if not (isinstance(item.content, Detections) and shift.any()):
        return item
    return item._replace(content=replace(item.content, positions=item.content.positions + shift))


def _matches(
    bundle: BundleAdjustment, corrections: Floats, offered: Ints, tolerated: Floats
) -> tuple[Ints, Bools]:
    """How many bearings of each camera fit, and whether that is more than chance."""
    evidence, count = bundle.evidence, len(offered)
    allowed = INLIER * np.hypot(bundle.scales[evidence.cameras], evidence.doubts)
    fits = bundle.misses(corrections).angles <= allowed
    matched = np.bincount(evidence.cameras[fits], minlength=count)
    labelled = np.bincount(evidence.cameras[fits & evidence.is_labelled], minlength=count)
    needed = np.maximum(_LEAST_UNLABELLED, _LEAST_SHARE * evidence.share * offered)
    is_enough = (labelled >= _LEAST_LABELLED) | (matched >= needed)
    return matched, is_enough & (bundle.scales <= tolerated)
