"""Keep across restarts the count of names, and what was learnt while a camera's entry stands."""

import hashlib
import json
import math
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import numpy as np

from foa_ros.files import state_file
from foa_ros.files.state_file import Saved, State
from foa_ros.fleet.errors import LAG, SIZE
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Floats
from foa_ros.model.faults import BAD_STATE_FILE
from foa_ros.model.site import Mount
from foa_ros.tracking.calibration.error_filter import ErrorFilter
from foa_ros.tracking.calibration.progress import Progress
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.state.numbering import Numbering

_PERIOD = 5.0  # seconds
_WARNS = 60.0  # seconds, of a file that was set aside
_NAMES = 1000  # are put by at once, before any is given: a crash skips some, and repeats none
_MODES = 64  # of the joint covariance; beyond them, each camera's errors count as its own
_RESTART = 0.01  # σ of the seconds by which a clock moves while nobody looks
_NOT_KEPT = 'what is learnt and the count of names are not kept'


class Memory:
    """No trouble with the file stops the tracker; `warnings` tells of it.

    Unless it `is_read`, what the filter has learnt already takes the place of the file's.
    Without `self_calibrate`, the file's cameras are neither used nor changed.
    """

    def __init__(
        self,
        settings: TriangulatorSettings,
        fleet: Fleet,
        errors: ErrorFilter,
        progress: Progress,
        numbering: Numbering,
        is_read: bool,
    ) -> None:
        self._path, self._learns = settings.state_file, settings.self_calibrate
        self._fleet, self._errors, self._progress = fleet, errors, progress
        self._numbering, self._state = numbering, State({})
        self._saved_at, self._is_due = -math.inf, self._learns
        self._trouble, self._damage, self._first = '', '', math.inf
        if self._path:
            self._load(is_read and self._learns)
        numbering.count = max(numbering.count, self._state.names)
        numbering.before_use = self._put_names_by
        self._put_names_by()

    @property
    def warnings(self) -> list[str]:
        is_news = self._progress.time - self._first < _WARNS
        return list(filter(None, [self._trouble, self._damage * is_news]))

    def keep(self, has_changed: bool, now: float) -> None:
        self._is_due, self._first = self._is_due or has_changed, min(self._first, now)
        if self._path and self._is_due and now - self._saved_at >= _PERIOD:
            self._saved_at = now
            if self._learns:
                self._state = self._state._replace(cameras=self._cameras())
            self._is_due = not self._save()

    def _put_names_by(self) -> None:
        if self._path and (count := self._numbering.count) > self._state.names:
            self._state = self._state._replace(names=count + -count % _NAMES)
            self._is_due |= not self._save()

    def _save(self) -> bool:
        try:
            state_file.save_state(self._path, self._state)
            self._trouble = ''
        except ValueError as error:
            self._trouble = self._told(f'{_NOT_KEPT}: {error}')
        return not self._trouble

    def _load(self, is_read: bool) -> None:
        path, self._path = self._path, ''  # what could not be read must not be overwritten
        try:
            state_file.check_path(path)
            try:
                self._state = state_file.load_state(path)
                self._restore(self._state.cameras if is_read else {})
            except ValueError as damage:
                aside = state_file.set_aside(path).name
                self._damage = self._told(f'state_file {path} is set aside as {aside}: {damage}')
            self._path = path
        except (ValueError, OSError) as error:
            self._trouble = self._told(f'{_NOT_KEPT}: {error}')

    def _told(self, detail: str) -> str:
        self._fleet.faults.add(BAD_STATE_FILE, detail)
        return detail

    def _restore(self, cameras: dict[str, Saved]) -> None:
        errors, table = self._errors, self._fleet.table
        kept = {c: own for c, own in cameras.items() if own.entry == digest_of(table.mount(c))}
        if not kept:
            return
        numbers = errors.numbers_of(kept)
        _, means, doubted, blocks, shared, lessons = map(np.array, zip(*kept.values(), strict=True))
        errors.restore(numbers, means, doubted**2, blocks, shared)
        errors.doubt(numbers, _RESTART * (np.arange(SIZE) == LAG))
        self._progress.lessons.update(dict(zip(numbers.tolist(), lessons.tolist(), strict=True)))

    def _cameras(self) -> dict[str, Saved]:
        errors, table, lessons = self._errors, self._fleet.table, self._progress.lessons
        modes, is_doubted = _modes(errors.joint), errors.is_doubted
        return {
            camera: Saved(
                digest_of(table.mount(camera)),
                errors.means[number],
                np.sqrt(errors.most[number]),
                errors.blocks[number],
                modes[errors.places[number]],
                lessons[number],
            )
            for camera, number in errors.numbers.items()
            if isinstance(camera, str) and is_doubted[number]
        }


def digest_of(mount: Mount) -> str:
    """Of what differs from the defaults, so that the keys of a later version change nothing."""
    return hashlib.sha256(json.dumps(_stated(mount), sort_keys=True).encode()).hexdigest()[:16]


def _stated(value: Any) -> Any:
    if is_dataclass(value):
        return {
            item.name: _stated(own)
            for item in fields(value)
            if item.compare  # so not the path that a lens came from
            if (own := getattr(value, item.name))
            != (item.default if item.default_factory is MISSING else item.default_factory())
        }
    if isinstance(value, tuple):
        return list(map(_stated, value))
    return round(value, 9) + 0.0 if isinstance(value, float) else value


def _modes(joint: Floats) -> Floats:
    """A factor (places, SIZE, r) of its strongest correlations, by Nyström's method."""
    flat = joint.reshape(len(joint) * SIZE, -1)
    units = np.sqrt(np.abs(flat.diagonal()))[:, None]
    scales, width = 1 / np.where(units > 0, units, np.inf), min(_MODES, int((units > 0).sum()))
    images = np.random.default_rng(0).normal(size=(len(flat), width)) * (units > 0)
    if not width:
        return np.zeros((len(joint), SIZE, 0))
    for _ in range(3):
        basis = np.linalg.qr(images)[0]
        images = scales * (flat @ (scales * basis))
    strengths, modes = np.linalg.eigh(basis.T @ images)
    factor = units * (images @ (modes / np.sqrt(np.maximum(strengths, 1e-9))))
    return np.asarray(factor.reshape(len(joint), SIZE, width))
