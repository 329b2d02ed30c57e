"""What has been learnt of each camera so far: for casting its rays, and for telling others."""

import math
from collections import Counter, deque

import numpy as np

from foa_ros.fleet.errors import DRIFT, FOCAL, LAG, SHIFT, TURN
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.mount_angles import changes_of
from foa_ros.fleet.placement import NOMINAL_RANGE
from foa_ros.fleet.standing import Correction
from foa_ros.model.arrays import Floats, Ints
from foa_ros.model.camera_states import Learnt
from foa_ros.model.geometry import into_frames
from foa_ros.tracking.calibration.error_filter import ErrorFilter
from foa_ros.tracking.calibration.pieces import SAMPLES, Runs
from foa_ros.tracking.calibration.sway import Sway

_SPEED = 5.0  # metres a second, at which the doubt of a clock counts as that of a position
_GOOD_ENOUGH = 2.0  # times the noise
_LESSONS = 30  # rounds after which the doubt that is left is the layout's
_RESTLESS, _LATELY = 3, 60.0  # a camera that is doubted so often in so many seconds is not crooked


class Progress:
    """`time` is when the filter's means hold."""

    def __init__(self, errors: ErrorFilter, fleet: Fleet, sway: Sway) -> None:
        self._errors, self._fleet, self._sway, self.time = errors, fleet, sway, 0.0
        self.lessons: Counter[int] = Counter()  # since each camera was last doubted
        self._knocks: dict[int, deque[float]] = {}
        self._views: dict[int, tuple[float, Floats]] = {}  # a recent range, and a way from its base
        self._corrections: dict[str, Correction | None] = {}
        # For each camera that is in doubt or sways: the cause of any warning, and its figures.
        self.told: dict[str, tuple[str, Learnt]] = {}
        self._is_told = False

    def renew(self, now: float) -> None:
        self.time, self._corrections, self._is_told = now, {}, False

    def forget(self, numbers: Ints) -> None:
        for number in numbers.tolist():
            del self.lessons[number]
            self._knocks.pop(number, None)
        self.renew(self.time)

    def note_ranges(self, runs: Runs, guesses: Floats) -> None:
        rays = runs.rays[::SAMPLES]
        numbers, targets = runs.numbers[: len(rays.times)], runs.targets[: len(rays.times)]
        ranges = np.linalg.norm(guesses[targets, 1:4] - rays.origins, axis=1) + 1e-3
        ways = into_frames(rays.bases, rays.directions)
        self._views.update(
            zip(numbers.tolist(), zip(ranges.tolist(), ways, strict=True), strict=True)
        )

    def note_lessons(self, numbers: Ints) -> None:
        self.lessons.update(numbers.tolist())

    def note_knocks(self, numbers: Ints, now: float) -> None:
        for number in numbers.tolist():
            self._knocks.setdefault(number, deque(maxlen=_RESTLESS)).append(now)

    def start_anew(self, numbers: Ints) -> list[str]:
        """Returns the cameras that a crooked mount may yet excuse."""
        sources = self._errors.sources
        for number in numbers.tolist():
            del self.lessons[number]
        self.renew(self.time)
        return [str(sources[n]) for n in numbers.tolist() if not self._is_restless(n, self.time)]

    def correction_of(self, camera: str) -> Correction | None:
        """None for a camera that is believed, and steady."""
        if camera not in self._corrections:
            self._is_told &= camera in self._errors.numbers
            (number,) = self._errors.numbers_of([camera]).tolist()
            is_doubted = self._errors.most[number].any()
            sway = self._sway.of(camera, self._errors.drifting[number].any())
            self._corrections[camera] = (
                self._correction(number, sway) if is_doubted or any(sway) else None
            )
        return self._corrections[camera]

    def tell(self) -> None:
        """Bring `told` up to date."""
        if not self._is_told:
            numbers = self._errors.numbers_of(present := self._fleet.table.present)
            self.told = {
                camera: self._told_of(camera, number, max(own.sway))
                for camera, number in zip(present, numbers.tolist(), strict=True)
                if (own := self.correction_of(camera))
            }
            self._is_told = True

    def _is_restless(self, number: int, now: float) -> bool:
        times = self._knocks.get(number, deque())
        return len(times) == _RESTLESS and now - times[0] < _LATELY

    def _correction(self, number: int, sway: tuple[float, float]) -> Correction:
        mean, block = self._errors.means[number].tolist(), self._errors.blocks[number]
        angle, variances = math.hypot(*mean[TURN]), np.abs(block.diagonal()).tolist()
        turn = (
            *(math.sin(angle / 2) * part / (angle or 1.0) for part in mean[TURN]),
            math.cos(angle / 2),
        )
        blur = math.sqrt(max(variances[SHIFT]) + _SPEED**2 * variances[LAG])
        return Correction(
            turn,
            mean[SHIFT],
            mean[LAG],
            mean[DRIFT],
            self.time,
            math.exp(mean[FOCAL]),
            [*variances[TURN], *block[(0, 0, 1), (1, 2, 2)].tolist()],
            math.sqrt(variances[FOCAL]),
            blur,
            self._range_of(number),
            sway,
        )

    def _range_of(self, number: int) -> float:
        return self._views[number][0] if number in self._views else NOMINAL_RANGE

    def _told_of(self, camera: str, number: int, sway: float) -> tuple[str, Learnt]:
        mount, values = self._fleet.table.mount(camera), self._errors.means[number].copy()
        turn = self._errors.blocks[number][TURN, TURN]
        variances = np.abs(self._errors.blocks[number].diagonal())
        values[TURN], by_turn = changes_of(mount, values[TURN])
        variances[TURN] = np.abs((by_turn @ turn * by_turn).sum(axis=1))
        # A head may look anywhere. To another camera, a roll about its view does not matter.
        way = self._views[number][1] if number in self._views else None
        along = 0.0 if way is None or camera in self._fleet.joints else way @ turn @ way
        across = abs(np.trace(turn) - along) / (2 if along else 3)
        doubt = math.sqrt(across + max(variances[SHIFT]) / self._range_of(number) ** 2)
        if 0 < doubt <= _GOOD_ENOUGH * self._fleet.noise_of(camera):
            self.lessons[number] = max(self.lessons[number], _LESSONS)
        # A robot's doubt never ends, nor does sway, and neither is a fault.
        is_lasting = self._errors.most[number].any() and not self._errors.drifting[number].any()
        cause = 'doubted' if is_lasting else ''
        cause = 'knocked' if number in self._knocks else cause
        cause = cause if self.lessons[number] < _LESSONS else ''
        cause = 'misfits' if self._is_restless(number, self.time) else cause
        values[FOCAL] = math.exp(values[FOCAL])
        return cause, Learnt(
            tuple(values.tolist()), tuple(np.sqrt(variances).tolist()), doubt, sway
        )
