"""Which numbers are fitted to one body of evidence, in which order, and what is claimed of them."""

from dataclasses import dataclass, replace

import numpy as np

from foa_ros.calibration import observability
from foa_ros.calibration.bundle_adjustment import BundleAdjustment
from foa_ros.calibration.misplacement import position_spreads
from foa_ros.calibration.observability import Information
from foa_ros.calibration.priors import CLOCK_ERROR, Priors
from foa_ros.calibration.significance import significant
from foa_ros.fleet.errors import DRIFT, FOCAL, LAG, POSE, SHIFT, SIZE, TURN
from foa_ros.model.arrays import Bools, Floats

INLIER = 4.0  # standard deviations
_COVERED = 3.0  # times the noise: the angle that a misplacement may subtend unfelt
FURTHEST = 0.2  # of the range: by which positions may be off


@dataclass(frozen=True)
class Adjustment:
    corrections: Floats
    clock_doubts: Floats  # how far each time offset may be off
    misplacement: Floats  # σ of each position that the site takes as exact
    felt: Floats  # the same where it is more than the stated noise covers, and else 0


@dataclass(frozen=True)
class Conclusion:
    """With the cue's row."""

    corrections: Floats
    sigmas: Floats
    is_found: Bools
    is_relative: Bools
    mount_errors: Floats
    position_errors: Floats


def adjusted(bundle: BundleAdjustment, earlier: Adjustment, priors: Priors) -> Adjustment:
    """Poses come first, since a time offset that is barely seen would absorb wrong matches."""
    start, own = earlier.corrections, priors.misplaced_by(earlier.felt)
    is_free = own.may_change & ~_optional(start)
    is_free[:, LAG] = False
    corrections = bundle.fit(start, is_free, own.wide)
    reach = float(np.median(bundle.evidence.distances))
    widest = priors.misplaced_by(np.full(len(start), most := FURTHEST * reach))
    precisions = replace(widest, spreads=widest.wide).precisions(corrections)
    known = bundle.information(corrections, precisions)
    misplacement = position_spreads(known, precisions, priors.is_exact, most)
    # Less may be a lens's distortion, and positions that follow that make the targets' worse.
    felt = misplacement * (misplacement > _COVERED * reach * float(np.median(bundle.noise)))
    own, had = priors.misplaced_by(felt), is_free
    is_free = own.may_change & ~_optional(start)
    doubts = INLIER / np.sqrt(np.diag(known.matrix)[LAG::SIZE] + 1e-9)
    is_shown = _shown(bundle, known, replace(own, spreads=own.wide).precisions(corrections))
    is_free[:, LAG] = doubts < CLOCK_ERROR / 2
    is_free |= is_shown
    corrections = corrections * (is_free | ~(_optional(start) | priors.is_exact))
    if (is_free != had).any():
        corrections = bundle.fit(corrections, is_free, own.wide)
    if (np.abs(corrections[:, LAG]) < doubts).all():
        corrections[:, LAG] = 0.0
    return Adjustment(corrections, doubts[:-1], misplacement, felt)


def concluded(
    bundle: BundleAdjustment, last: Adjustment, priors: Priors, is_trusted: Bools
) -> Conclusion:
    """What is determined, its values under the stated priors, and what doubt remains."""
    corrections, is_exact = last.corrections, priors.is_exact
    priors, doubting = (
        priors.misplaced_by(spread).only(is_trusted) for spread in (last.felt, last.misplacement)
    )
    tolerances = observability.tolerances_of(bundle.evidence, priors.spreads)
    known = bundle.information(corrections, precisions := priors.precisions(corrections))
    is_free = priors.may_change & ~_optional(corrections) | _shown(bundle, known, precisions)
    is_unknown = priors.is_unknown & priors.may_change
    is_free = observability.determined_alone(known, is_free, tolerances) | is_unknown
    best = bundle.fit(corrections * is_free, is_free, priors.spreads)
    known = bundle.information(best, precisions := priors.precisions(best))
    stated = known.with_priors(precisions * priors.is_stated)
    verdict = observability.without_weak_modes(best, stated, is_free, tolerances)
    corrections = verdict.corrections
    if is_unknown.any():  # there is no value of the site to fall back on
        corrections[:, POSE] = best[:, POSE]
    # The new site's doubts are those of its rays. The printed ones count every misplacement.
    wander, told = bundle.cue_wander(best), []
    for own in (priors, doubting)[: 1 + (last.misplacement > last.felt).any()]:
        wider = own.with_cue_bias(wander).precisions(best)
        is_same = (wider == precisions).all()
        told.append((known if is_same else bundle.information(best, wider), wider))
    corrections, is_free = corrections * ~is_exact, is_free & ~is_exact
    if last.felt.any():  # the angles make up for the positions, which are not ours to change
        is_turn = is_free & np.outer(last.felt > 0, np.arange(SIZE) < SHIFT.start)
        corrections = bundle.fit(corrections, is_turn, priors.spreads)
    moments = [observability.moments_of(corrections, *own) for own in told]
    return Conclusion(
        corrections,
        np.maximum(verdict.sigmas, observability.deviations(moments[-1], is_free[:, LAG])),
        is_free,
        verdict.is_relative & is_free,
        *(observability.remaining_doubt(moments[0], priors.spreads, own) for own in (TURN, SHIFT)),
    )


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
