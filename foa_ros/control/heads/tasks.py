"""The one place that chooses what each head does."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from foa_ros.control.cover import Cover
from foa_ros.control.heads.drive import is_described
from foa_ros.control.heads.head import Head
from foa_ros.control.heads.joining import Joining
from foa_ros.control.heads.outlook import Outlook
from foa_ros.control.heads.relief import Relief
from foa_ros.control.heads.retrying import Retries
from foa_ros.control.heads.singles import Singles
from foa_ros.control.settings import AssignerSettings
from foa_ros.model.camera_states import CALIBRATING


class Duty(Enum):
    PAIR = auto()
    ORDER = auto()  # an operator's, to look at a point
    HANDOVER = auto()  # until its successors have arrived
    SINGLE = auto()  # on a target that has no pair
    LINGER = auto()  # in case it is wanted back
    RETRY = auto()  # or calibration
    JOIN = auto()  # beside a pair
    SEARCH = auto()
    HOME = auto()


class Task(NamedTuple):
    duty: Duty
    target: str = ''  # the one that it follows


class Tasks:
    def __init__(self, cover: Cover) -> None:
        self._cover, self._singles, self._joining = cover, Singles(cover), Joining(cover)
        self.relief, self.retries = Relief(), Retries()

    def choose(
        self, outlook: Outlook, heads: Mapping[str, Head], settings: AssignerSettings
    ) -> dict[str, Task]:
        """Each duty in turn takes the heads that it wants, of those that are still free."""
        free, tasks = {camera: heads[camera] for camera in outlook.cameras.ids}, {}

        def give(duty: Duty, targets: Mapping[str, str]) -> None:
            for camera, target in targets.items():
                if free.pop(camera, None):
                    tasks[camera] = Task(duty, target)

        before = self.relief.watched
        self.relief.advance(outlook, heads)
        watched = self.relief.watched
        # A head that takes no time to turn has no gap to bridge.
        staying = {c: target for c, target in watched.items() if is_described(heads[c].mount)}

        give(Duty.PAIR, {c: target for target, pair in outlook.pairs.items() for c in pair})
        give(Duty.ORDER, dict.fromkeys(outlook.able_to_look(), ''))
        give(Duty.HANDOVER, {c: target for c, target in staying.items() if target in outlook.pairs})
        give(Duty.SINGLE, self._singles.of(outlook, list(free.values()), watched))
        give(Duty.LINGER, dict.fromkeys(watched, '') | staying)
        give(Duty.RETRY, self._tries(outlook, heads, tasks))
        most = settings.cameras_per_target
        give(Duty.JOIN, self._joining.of(outlook, list(free.values()), before, most))
        give(Duty.SEARCH if settings.look_around else Duty.HOME, dict.fromkeys(free, ''))

        self.relief.note(targets_of(tasks, Duty.PAIR, Duty.SINGLE), outlook.now)
        return tasks

    def _tries(
        self, outlook: Outlook, heads: Mapping[str, Head], busy: Mapping[str, Task]
    ) -> dict[str, str]:
        """A doubted head that has a target already is tried on that one."""
        doubts = {c: doubt for c, doubt in self._cover.doubts.items() if c in outlook.columns}
        self.retries.advance(doubts, outlook.now)

        def choices(camera: str) -> Sequence[str]:
            if camera in busy and busy[camera].target:
                return [busy[camera].target]
            return _in_sight(outlook, camera, doubts[camera].state == CALIBRATING)

        tries = {
            c: self.retries.target_of(heads[c], own, partial(choices, c), outlook.rows, outlook.now)
            for c, own in doubts.items()
        }
        return {camera: target for camera, target in tries.items() if target}


def targets_of(tasks: Mapping[str, Task], *duties: Duty) -> dict[str, str]:
    return {camera: task.target for camera, task in tasks.items() if task.duty in duties}


def _in_sight(outlook: Outlook, camera: str, by_error: bool) -> list[str]:
    """Nearest first, or by the angle that each one's error spans from there."""
    if not (names := outlook.targets.ids):
        return []
    sight = outlook.sight(outlook.some([camera]), outlook.targets.positions)
    seen, distances = sight[0][:, 0], sight[1][:, 0]
    order = np.lexsort((distances, by_error * outlook.motion.errors / distances))
    return [names[row] for row in order[seen[order]].tolist()]
