"""Associate with a wide noise, adjust, and associate again more narrowly, until both agree."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from foa_ros.calibration import observability
from foa_ros.calibration.bundle_adjustment import BundleAdjustment
from foa_ros.calibration.evidence import Evidence, gather, thinned
from foa_ros.calibration.mounts import corrected, own_angles
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Bools, Floats, Ints
from foa_ros.model.faults import Faults
from foa_ros.model.observations import TimedInput
from foa_ros.model.site import Mount, Site
from foa_ros.tracking import TrackerSettings

DEFAULT_MOUNT_ERROR = math.radians(1.5)
_FEW_PASSES, _PASSES = 3, 7  # the least before a camera is given up, and the most
_SAME_TIME = 0.02  # seconds
_FRAME_PERIOD = 0.2  # seconds; more frames cost time, and add little but the same errors again
_CLOCK_ERROR = 0.5  # σ of a time offset, in seconds
_INLIER = 4.0  # standard deviations
_WIDER = 2.0  # the association's noise over the residuals'
# Without labels, a few of any camera's bearings meet a track by chance.
_LEAST_LABELLED, _LEAST_UNLABELLED, _LEAST_SHARE = 4, 20, 0.15
_POOR_FIT = 5.0  # times the stated noise


@dataclass(frozen=True)
class Calibration:
    """A row for each camera, and in two-dimensional arrays a column for each of `PARAMETERS`."""

    mounts: tuple[Mount, ...]  # as they were given
    corrections: Floats
    sigmas: Floats
    is_trusted: Bools  # enough of its bearings fit, and well enough, that it is no chance
    is_found: Bools  # the others are left, with a correction of 0
    is_relative: Bools  # found only up to a change of several cameras together
    is_stamped: Bools  # the camera's stamps count, so that a `time_offset` has an effect
    offered: Ints  # the bearings that were read
    matched: Ints  # of those, how many fit a target that another camera or the cue sees
    before: Floats  # the median angle by which its bearings miss, or NaN
    after: Floats
    noise: Floats  # as stated
    scales: Floats  # the noise that the residuals show, or the stated one if that is more
    cue_points: int

    def applied_to(self, site: Site) -> Site:
        changes = self.corrections.copy()
        changes[~self.is_stamped, 3] = 0.0
        by_id = {mount.id: row for mount, row in zip(self.mounts, changes, strict=True)}
        return replace(site, mounts=tuple(corrected(m, by_id[m.id]) for m in site.mounts))


def calibrate(
    inputs: Sequence[TimedInput],
    site: Site,
    settings: TrackerSettings | None = None,
    *,
    mount_error: float = DEFAULT_MOUNT_ERROR,
    is_flat: bool = False,
    faults: Faults | None = None,
    tell: Callable[[str, float], None] = lambda *_: None,
) -> Calibration:
    """The corrections of a site's mounts.

    Args:
        inputs: The tracker's inputs, in the site's frame.
        site: The cameras as they are thought to stand.
        settings: The tracker's.
        mount_error: About how far the mounts may be off, in radians.
        is_flat: The bearings have no tilts, and so say nothing of pitch and roll.
        faults: Counts what the last association left out.
        tell: Told what is being done, and which share of it is over.
    """
    settings, inputs = settings or TrackerSettings(), list(thinned(inputs, _FRAME_PERIOD))
    mounts = site.mounts
    ids, angles = [mount.id for mount in mounts], np.array([own_angles(m) for m in mounts])
    noise = np.array([mount.bearing_noise or settings.bearing_noise for mount in mounts])
    is_fixed = np.array([mount.position is not None for mount in mounts], dtype=bool)
    spreads = np.array([*[2 * mount_error] * 3, _CLOCK_ERROR])
    may_change = np.tile([True, not is_flat, not is_flat, True], (len(mounts), 1))
    corrections: Floats = np.zeros((len(mounts), 4))
    widths = widest = np.hypot(noise, mount_error)
    for number in range(1, _PASSES + 1):
        applied = corrections * np.column_stack([*[is_fixed] * 3, np.ones(len(mounts))])
        rows = zip(mounts, applied, widths.tolist(), strict=True)
        guess = [replace(corrected(m, row), bearing_noise=width) for m, row, width in rows]
        listed = replace(site, mounts=tuple(guess))
        fleet = Fleet(settings, listed, Faults(), remembers=True)
        doing = f'matching bearings, pass {number}'
        evidence, counts = gather(fleet, settings, inputs, ids, partial(tell, doing))
        offered = np.array([counts[name] for name in ids], dtype=int)
        if len(evidence.cameras) == 0:
            causes = fleet.faults.take_log_lines(0.0)
            cause = 'no target was seen by two cameras, or by a camera and the cue'
            raise ValueError('; '.join([cause, *causes]))
        tell(f'adjusting, pass {number}', 0.0)
        bundle = BundleAdjustment(evidence, angles, applied, noise, widths, settings.max_speed)
        earlier = corrections
        corrections, clock_doubts = _adjusted(bundle, earlier, may_change, spreads)
        matched, is_trusted = _matches(bundle, corrections, offered, widest, noise)
        change = np.abs(corrections - earlier)
        unapplied = np.linalg.norm(corrections[:, :3], axis=1) * ~is_fixed
        narrower = np.minimum(np.hypot(_WIDER * bundle.scales, unapplied), widest)
        # Labels match at any width. A ray of a turning head must be cast anew for its true time.
        is_named = evidence.is_labelled.all()
        is_matched = is_named | (widths < 1.5 * narrower) & (change[:, :3].max(axis=1) < widths)
        slack = evidence.length / 4 if is_named and not evidence.spins.any() else _SAME_TIME
        is_timely = change[:, 3] < np.maximum(slack, clock_doubts)
        if (is_matched & is_timely)[is_trusted].all() and (
            is_trusted.all() or number >= _FEW_PASSES
        ):
            break
        # Wrong matches can fit well, so without labels the gates close only step by step.
        widths = narrower if is_named else np.maximum(narrower, widths / 4)
    if faults is not None:
        for kind, detail in fleet.faults.take_recent().items():
            faults.add(kind, detail, fleet.faults.counts()[kind])
    is_free = may_change & is_trusted[:, None]
    is_free = observability.determined_alone(bundle.information(corrections)[0], is_free)
    corrections = bundle.fit(corrections * is_free, is_free, spreads)
    verdict = observability.without_weak_modes(
        corrections, *bundle.information(corrections), is_free
    )
    after = bundle.misses(verdict.corrections)
    before = bundle.misses(np.zeros(corrections.shape), widest)
    unstamped = np.bincount(evidence.cameras, ~evidence.is_stamped, len(ids))
    return Calibration(
        mounts=mounts,
        corrections=verdict.corrections,
        sigmas=verdict.sigmas,
        is_trusted=is_trusted,
        is_found=is_free,
        is_relative=verdict.is_relative,
        is_stamped=unstamped <= np.bincount(evidence.cameras, minlength=len(ids)) / 2,
        offered=offered,
        matched=matched,
        before=_medians(before, evidence, len(ids)),
        after=_medians(after, evidence, len(ids)),
        noise=noise,
        scales=bundle.scales,
        cue_points=len(evidence.cue_points),
    )


def _adjusted(
    bundle: BundleAdjustment, start: Floats, may_change: Bools, spreads: Floats
) -> tuple[Floats, Floats]:
    """Corrections, and how far each time offset may be off.

    Angles come first, since a time offset that the evidence barely sees would absorb wrong matches.
    """
    is_free = may_change & [True, True, True, False]
    corrections = bundle.fit(start, is_free, spreads)
    doubts = _INLIER / np.sqrt(np.diag(bundle.information(corrections)[0])[3::4] + 1e-9)
    is_free[:, 3] = doubts < _CLOCK_ERROR / 2
    if is_free[:, 3].any():
        corrections = bundle.fit(corrections, is_free, spreads)
    if (np.abs(corrections[:, 3]) < doubts).all():
        corrections[:, 3] = 0.0
    return corrections, doubts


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
