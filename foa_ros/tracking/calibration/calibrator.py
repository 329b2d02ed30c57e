"""One round after the other: weigh the evidence, doubt what it contradicts, and learn the rest."""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from foa_ros.fleet.errors import LAG, POSE, SHIFT, SIZE, TURN, doubts_of
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.site import Mount
from foa_ros.tracking.calibration.drift import Drift
from foa_ros.tracking.calibration.error_filter import ErrorFilter, Lesson
from foa_ros.tracking.calibration.evidence import Evidence
from foa_ros.tracking.calibration.knocks import KNOCK, Knocks
from foa_ros.tracking.calibration.leverage import Leverage
from foa_ros.tracking.calibration.memory import Memory
from foa_ros.tracking.calibration.noise import Noise
from foa_ros.tracking.calibration.pieces import Pieces, pieces_of
from foa_ros.tracking.calibration.progress import Progress
from foa_ros.tracking.calibration.ties import Ties
from foa_ros.tracking.rays.triangulation import Consensus
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.state.history import states_of
from foa_ros.tracking.state.numbering import Numbering
from foa_ros.tracking.state.track import Track

_KNOCKED = doubts_of(Mount('any'), KNOCK)
_OWN_SETTINGS = attrgetter('self_calibrate', 'mount_doubt')
_BIAS = 5.0  # σ in metres, of a 3-D source
_PLAUSIBLE = 16.0  # a misfit that the known doubt should explain, beside two for each run
_NOISIEST = 6.0  # times its stated variance, beyond which a piece is not of one target
_FAINT = 1e-3  # information, in units of the doubt
# σ of the median clock, in seconds. Images that turn with their joints can show that it is off.
_COMMON_LAG, _COMMON_LAG_OF_HEADS = 0.004, 0.03
_COMMON_WANDER = 0.1  # its step in a round, as a share of the first


class Doubted(NamedTuple):
    """What the evidence has just put in doubt."""

    numbers: Ints
    excused: list[str]  # the cameras whose misses that explains
    are_all: bool  # so what the cameras had located is void


class Calibrator:
    """`evidence` collects the round, `progress` corrects the rays, and `leverage` the claims."""

    def __init__(self, fleet: Fleet, settings: TriangulatorSettings, numbering: Numbering) -> None:
        self._fleet, self._numbering = fleet, numbering
        self.start(settings)

    def start(self, settings: TriangulatorSettings) -> None:
        """With only what the site states."""
        self.settings, self.errors = settings, ErrorFilter(self._stated_doubts)
        self._noise = Noise(self.errors, self._fleet)
        self.leverage = Leverage(self.errors, self._noise)
        self.progress = Progress(self.errors, self._fleet, self._noise.sway)
        self._drift = Drift(self.errors, self._fleet, self._noise.sway, settings.mount_doubt)
        self.evidence, self._knocks = Evidence(math.nan), Knocks()
        self.memory, self._ties = self._memory(), Ties(self.errors)
        self._table, self._has_changed = self._fleet.table, False
        self.untried: set[str] = set()  # believed cameras that no other has borne out
        self._common_lag = _COMMON_LAG
        self._rng = np.random.default_rng(0)
        self.progress.tell()

    def configure(self, settings: TriangulatorSettings) -> None:
        """After the fleet. A camera whose entry has changed starts afresh."""
        before, self.settings, errors = self.settings, settings, self.errors
        if _OWN_SETTINGS(settings) != _OWN_SETTINGS(before):
            self.start(settings)
            return
        if settings.state_file != before.state_file:
            self.memory = self._memory(is_read=not self.progress.lessons)
        if (table := self._fleet.table) is not self._table:
            cameras = (camera for camera in errors.numbers if isinstance(camera, str))
            changed = [c for c in cameras if table.mount(c) != self._table.mount(c)]
            errors.restart(changed)
            self.progress.forget(numbers := errors.numbers_of(changed))
            self._knocks.forget(numbers)
            self._noise.sway.forget(changed)
            self._ties = Ties(errors)
            self.leverage.forget()
            self.evidence, self._table, self._has_changed = Evidence(math.nan), table, True
        self.progress.renew(self.progress.time)
        self.progress.tell()

    def advance(self, now: float, unsound: Collection[str]) -> Doubted | None:
        """`unsound` cameras have a fault that is no error of their mounts."""
        evidence, errors = self.evidence, self.errors
        if math.isnan(evidence.since):
            evidence.since = self.progress.time = now
        if changed := self._drift.changed():
            evidence.leave_out(changed)
            self._follow(self._drift.advance(0.0, now))
            self.leverage.forget()
            self.progress.renew(self.progress.time)
        if not evidence.is_complete(now, bool(errors.drifting.any())):
            return None
        self.evidence, doubted = Evidence(now), None
        evidence.leave_out(unsound)
        self._noise.jitter.note(evidence.series(errors), now)
        if self.settings.self_calibrate:
            errors.advance(now - evidence.since, now)
            doubted = self._weigh(evidence, now)
            known = self._knocks.borne_out() | {*np.flatnonzero(errors.is_doubted).tolist()}
            self.untried = {str(c) for c, number in errors.numbers.items() if number not in known}
        self._follow(self._drift.advance(now - evidence.since, now))
        self.leverage.forget()
        self.progress.renew(now)
        self.memory.keep(self._has_changed, now)
        self._has_changed = False
        return doubted

    def slack_at(self, now: float) -> Callable[[Sequence[Ray], Sequence[Track]], Floats] | None:
        """None while all cameras are believed."""
        return partial(self.leverage.slack, now=now) if self.errors.most.any() else None

    def try_to_meet(self, rays: Sequence[Ray], now: float) -> Doubted | None:
        """Their cameras keep disagreeing, and have no track. Doubt those that might then agree."""
        if len(rays) > 1 and self.settings.self_calibrate:
            consensus = Consensus([ray.with_doubt(0.6 * KNOCK) for ray in rays], self.settings)
            met = {rays[row].camera for _, own in consensus.best_first() for row in own.tolist()}
            if any(ray.doubt < KNOCK / 2 for ray in rays if ray.camera in met):
                return self._doubt(self.errors.numbers_of(sorted(met)), now)
        return None

    def _memory(self, is_read: bool = True) -> Memory:
        kept = self.errors, self.progress, self._numbering
        return Memory(self.settings, self._fleet, *kept, is_read)

    def _stated_doubts(self, source: Hashable) -> Floats:
        if isinstance(source, str):
            return doubts_of(self._fleet.table.mount(source), self.settings.mount_doubt)
        return _BIAS * np.isin(np.arange(SIZE), np.arange(SIZE)[SHIFT])

    def _weigh(self, evidence: Evidence, now: float) -> Doubted | None:
        errors, batches, tests = self.errors, [], []
        leaps = self._noise.jitter.leaps(len(errors.means))
        urgent = np.append(np.flatnonzero(leaps), self._knocks.troubled).tolist()
        evidence.thin_out({str(errors.sources[number]) for number in urgent}, self._rng)
        if found := evidence.runs(errors, self._noise):
            (runs, tracks, firsts), speed = found, self.settings.max_speed
            states, times = states_of(tracks)
            guesses = np.column_stack([times, states[:, -1, 1:7]])
            self._noise.sway.note(runs, tracks, firsts)
            for batch in pieces_of(runs, guesses, speed, now, self._rng):
                plausible, test = self._tested(batch)
                batches.append(plausible)
                tests.append(test)
            self.progress.note_ranges(runs, guesses)
            self._common_lag = _COMMON_LAG_OF_HEADS if runs.rays.spins.any() else _COMMON_LAG
        self._knocks.note(tests, now)
        culprits = self._knocks.culprits(np.pad(leaps, (0, len(errors.means) - len(leaps))))
        doubted = self._doubt(np.array(culprits), now) if culprits else None
        if batches and errors.is_doubted.any():
            self._learn(batches, doubted.numbers if doubted else np.empty(0, int), now)
        return doubted

    def _tested(self, batch: Pieces) -> tuple[Pieces, Pieces]:
        """The pieces by how far they are to be believed; and what they say beyond the doubt.

        A 3-D source may be off by anything here, so that it never speaks against a mount.
        """
        k, is_camera = batch.numbers.shape[1], self.errors.is_camera[batch.numbers]

        def diagonal(of_cameras: Floats, of_others: Floats) -> Floats:
            own = np.where(is_camera[..., None], of_cameras, of_others)
            return np.asarray(own.reshape(-1, k * SIZE, 1) ** 2 * np.eye(k * SIZE))

        known = self.errors.covariances(batch.numbers)
        for run in range(k):  # a robot's error may have jumped to a new one
            pose = slice(run * SIZE, run * SIZE + POSE.stop)
            known[:, pose, pose] += 2 * self.errors.drifting[batch.numbers[:, run]]
        known += diagonal(0 * _KNOCKED, 100 * self._stated_doubts(()))
        # What no error of the cameras explains shows that the piece is noisier than stated.
        rest = batch.beyond(known + diagonal(_KNOCKED, 0 * _KNOCKED)).misfits
        factors = (rest < _NOISIEST * batch.freedom) / np.maximum(rest / batch.freedom, 1.0)
        test = (batch := batch.scaled(factors)).beyond(known)
        surprises = (test.misfits - rest * factors) / (_PLAUSIBLE + 2 * k)
        return batch.scaled(1 / np.maximum(surprises, 1.0) ** 2), test

    def _doubt(self, numbers: Ints, now: float) -> Doubted:
        """Where more cameras are found crooked than right, none is a reference: all start anew."""
        errors = self.errors
        self.progress.note_knocks(numbers, now)
        if are_all := self._knocks.are_the_rule(numbers, now):
            numbers = errors.numbers_of(self._fleet.table.present)
            errors.restart(errors.sources)
            self._knocks = Knocks()
        self._ties.note(numbers, now)
        errors.doubt(numbers, _KNOCKED)
        self._has_changed = True
        self._knocks.forget(numbers)
        self.leverage.forget()
        return Doubted(numbers, self.progress.start_anew(numbers), are_all)

    def _learn(self, batches: Sequence[Pieces], without: Ints, now: float) -> None:
        """The rays of a camera that was believed until now lack some of their slopes."""
        errors, lessons = self.errors, []
        is_usable = errors.link(np.concatenate([own.numbers.ravel() for own in batches]), now)
        is_usable[without] = False
        for batch in batches:
            kept = is_usable[batch.numbers].all(1) & errors.is_doubted[batch.numbers].any(1)
            if kept.any():
                own = batch.numbers[kept], batch.information[kept], batch.pulls[kept]
                lessons.append(_lesson(errors, *own))
        taught = np.unique(np.concatenate([[], *(own.numbers.ravel() for own in lessons)]))
        if len(taught := taught.astype(int)):
            changes = errors.learn([*lessons, *self._common_clock(taught)])
            self.progress.note_lessons(taught)
            if len(innocent := self._ties.innocent(now)):
                changes += errors.learn([self._ties.lesson(innocent)])
                errors.restart([errors.sources[number] for number in innocent.tolist()])
                self.progress.forget(innocent)
                self._knocks.clear(innocent)
            self._follow(changes)
            self._has_changed = True

    def _follow(self, changes: Floats) -> None:
        if changes.any():
            self.leverage.follow(changes)
            self._noise.jitter.interrupt(np.linalg.norm(changes[:, TURN], axis=1))

    def _common_clock(self, numbers: Ints) -> list[Lesson]:
        """Targets do not tell the time. If no clock is believed, the median one is about right."""
        errors = self.errors
        numbers = numbers[errors.is_camera[numbers]]
        if not errors.is_doubted[numbers].all():
            return []
        median = np.median(lags := errors.means[numbers, LAG], keepdims=True)
        # The more the clocks differ, the less their median says. With the wander, a third is left.
        sigma = max(_COMMON_LAG, 3 * 1.86 * np.median(np.abs(lags - median)) / len(lags) ** 0.5)
        errors.share(numbers, LAG, _COMMON_WANDER * sigma)
        sigma = max(sigma, self._common_lag)
        slopes = np.zeros((1, len(numbers), SIZE))
        slopes[..., LAG] = 1 / len(numbers) / sigma
        return [Lesson(numbers[None], slopes, -median / sigma)]


def _lesson(errors: ErrorFilter, numbers: Ints, information: Floats, pulls: Floats) -> Lesson:
    """As few measurements as say the same."""
    units = np.sqrt(np.abs(np.einsum('pkii->pki', errors.blocks[numbers]))).reshape(
        len(numbers), -1
    )
    strengths, modes = np.linalg.eigh(information * units[:, None] * units[:, :, None])
    pieces, own = np.nonzero(strengths > _FAINT)
    roots, modes, units = np.sqrt(strengths[pieces, own]), modes[pieces, :, own], units[pieces]
    slopes = roots[:, None] * modes / np.where(units > 0, units, np.inf)
    values = -(modes * units * pulls[pieces]).sum(axis=1) / roots
    return Lesson(numbers[pieces], slopes.reshape(len(values), numbers.shape[1], SIZE), values)
