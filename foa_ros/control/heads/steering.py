"""From each head's task to its command, renewed as the targets move."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from foa_ros.control.cover import Cover
from foa_ros.control.finds import Finds
from foa_ros.control.heads.drive import Drive, is_described
from foa_ros.control.heads.head import Command, Head
from foa_ros.control.heads.outlook import Outlook
from foa_ros.control.heads.pointing import angles_of
from foa_ros.control.heads.searching import Search
from foa_ros.control.heads.sharing import shared_aims
from foa_ros.control.heads.tasks import Duty, Task, Tasks, targets_of
from foa_ros.control.heads.zooming import Zooming
from foa_ros.control.optics import Optics
from foa_ros.control.settings import AssignerSettings
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.joints import base_angles, driver_positions
from foa_ros.model.geometry import into_frames
from foa_ros.model.scene import Cameras
from foa_ros.model.site import Mount, Span
from foa_ros.tracking import Present

_WAIT_FOR_JOINTS = 1.5  # seconds after the start, since some drivers report once a second
_SLOW = 0.05  # share of the field of view that a target crosses in a second


class HeadState(NamedTuple):
    mount: Mount
    pose: Span | None  # estimated; None while nothing is known
    has_command: bool
    view: float
    task: Task | None = None


class Steering:
    """A head for each camera that can be assigned, and for no other.

    `has_driver` tells whether anything publishes a camera's joint states.
    """

    def __init__(
        self, fleet: Fleet, cover: Cover, has_driver: Callable[[str], bool] | None
    ) -> None:
        self._fleet, self._cover, self._has_driver = fleet, cover, has_driver
        self.heads: dict[str, Head] = {}
        self.knows_heads = False  # whether the site describes any
        self._basis: tuple[object, ...] = ()
        self._began: float | None = None
        self._tasks, self.search = Tasks(cover), Search()
        self.finds = Finds()
        self._zooming = Zooming(fleet, cover, self.finds, self.search)
        self._given: dict[str, Task] = {}
        self.aside: set[str] = set()  # the heads that look beside their targets

    @property
    def stuck(self) -> list[str]:
        return [camera for camera, head in self.heads.items() if head.is_stuck]

    @property
    def stuck_lenses(self) -> list[str]:
        return [camera for camera, head in self.heads.items() if head.zoom and head.zoom.is_stuck]

    @property
    def in_vain(self) -> dict[str, str]:
        """The target of each head that has searched for it through all views."""
        return {c: gaze.target for c, gaze in self._zooming.gazes.items() if gaze.is_in_vain}

    @property
    def watched(self) -> dict[str, str]:
        """Each busy head's target, also where it only stays on for a successor."""
        return self._tasks.relief.watched

    def targets(self, *duties: Duty) -> dict[str, str]:
        """Of the heads that have one of these duties."""
        return targets_of(self._given, *duties)

    def states(self) -> dict[str, HeadState]:
        return {
            c: HeadState(
                h.mount,
                h.pose if h.command or h.has_reported else None,
                bool(h.command),
                h.view,
                self._given.get(c),
            )
            for c, h in self.heads.items()
        }

    def optics(
        self, settings: AssignerSettings, cameras: Cameras, targets: Present
    ) -> Optics | None:
        """None where no lens makes a difference."""
        if not Optics.matter(self._fleet, settings.target_size):
            return None
        sizes = self.finds.sizes(targets.ids, settings.target_size)
        own = cameras, targets.positions, sizes, settings.target_pixels
        return Optics(self._fleet, self.heads, *own)

    def have_arrived(self, cameras: Collection[str]) -> bool:
        return all(self.heads[camera].has_arrived for camera in cameras if camera in self.heads)

    def advance(self, settings: AssignerSettings, now: float, has_rival: bool) -> None:
        """Bring the heads up to date, from the site, their commands and their drivers."""
        self._began, table = now if self._began is None else self._began, self._fleet.table
        are_needed = settings.camera_topics or settings.cameras_per_target > 2
        if (basis := (settings.camera_topics, are_needed, table, table.present)) != self._basis:
            self._mount_heads(are_needed, basis[:1] == self._basis[:1])
            for head in () if settings.camera_topics else self.heads.values():
                head.zoom = None  # no command goes out, so its lens is as good as fixed
            self._basis = basis
        for camera, head in self.heads.items():
            head.advance(now)
            if not table.has_pose(camera):
                head.let_go()
            if report := self._fleet.last_angles(camera):
                head.report(*report)
            if head.zoom and (newest := self._fleet.lenses[camera].newest):
                lens = self._fleet.lens_of(camera)
                head.zoom.report(newest[0], lens.view if lens else 0.0)
            if has_rival:
                head.excuse()

    def _mount_heads(self, are_needed: bool, may_carry_on: bool) -> None:
        """A command holds only for the driver and the limits that it was made for."""
        table, earlier, heads = self._fleet.table, self.heads, {}
        self.knows_heads = any(map(is_described, self._fleet.site.mounts))
        for camera in table.assignable if are_needed or self.knows_heads else ():
            mount, old = table.mount(camera), earlier.get(camera)
            head = heads[camera] = Head(mount, Drive.of(mount, self.knows_heads))
            if old and may_carry_on and _wiring(old.mount) == _wiring(mount):
                old.mount, old.drive, heads[camera] = mount, head.drive, old
            elif old:
                head.pose = base_angles(mount.joints, driver_positions(old.mount.joints, old.pose))
        self.heads, self._given = heads, {}

    def steer(self, outlook: Outlook, settings: AssignerSettings) -> dict[str, Command]:
        """The new commands."""
        now, dead_band, heads = outlook.now, settings.dead_band, self.heads
        self._given = tasks = self._tasks.choose(outlook, heads, settings)
        ready = {c: task for c, task in tasks.items() if self._may_command(heads[c], now)}
        changed = [camera for camera in self.stuck if heads[camera].probe(now)]
        changed += self._follow(
            outlook, {c: t.target for c, t in ready.items() if t.target}, settings
        )
        goals = {camera: heads[camera].mount.joints.home for camera in targets_of(ready, Duty.HOME)}
        goals |= self.search.goals(outlook, [heads[c] for c in targets_of(ready, Duty.SEARCH)])
        for camera in targets_of(ready, Duty.ORDER):
            assert outlook.look is not None
            offset = outlook.offsets(camera, outlook.look).tolist()
            goals[camera] = angles_of(offset, heads[camera].pose)
        for camera, goal in goals.items():
            (head := heads[camera]).release()
            if goal is not None and head.turn_to(goal, now, dead_band):
                changed.append(camera)
            if head.zoom and head.command and not head.zoom.is_stuck:  # or none would know
                level = head.zoom.widest
                if tasks[camera].duty in (Duty.SEARCH, Duty.ORDER):
                    level = self._zooming.level_to_search(head, outlook, settings)
                changed += [camera] * head.zoom.ask(level, now)
        return {camera: heads[camera].outgoing() for camera in changed}

    def _follow(
        self, outlook: Outlook, targets: Mapping[str, str], settings: AssignerSettings
    ) -> list[str]:
        """Aim each head where its target will be. Returns those whose commands have changed."""
        motion, now = outlook.motion, outlook.now
        columns = [outlook.columns[camera] for camera in targets]
        rows = [outlook.rows[target] for target in targets.values()]
        leads = np.array([self.heads[camera].drive.latency for camera in targets])
        velocities = motion.velocities[rows]
        offsets = motion.positions[rows] + velocities * leads[:, None]
        offsets -= outlook.places[columns]
        rates = np.linalg.norm(velocities, axis=1) / (np.linalg.norm(offsets, axis=1) + 1e-9)
        rotations = outlook.rotations[columns]
        offsets, heads = into_frames(rotations, offsets), [self.heads[camera] for camera in targets]
        changed, self.aside = [], set()
        self._zooming.keep(targets)
        for row, (head, target) in enumerate(zip(heads, targets.values(), strict=True)):
            if head.zoom:
                own = head, target, offsets[row], rotations[row]
                offsets[row], level, is_tight = self._zooming.follow(*own, outlook, settings)
                rates[row] = np.inf if is_tight else rates[row]
                changed += [head.mount.id] * head.zoom.ask(level, now)
        self.aside |= {camera for camera, gaze in self._zooming.gazes.items() if gaze.is_aside}
        if robots := [row for row, camera in enumerate(targets) if camera in self._cover.stated]:
            offsets[robots] = shared_aims(outlook, [heads[row] for row in robots], offsets[robots])
            rates[robots] = np.inf  # its own target may be near the edge, so it must not rest
        aims = targets.items(), offsets.tolist(), rates.tolist(), rotations
        sighted = {camera: way for camera, _, way in self.search.sighted(now)}
        for (camera, target), offset, rate, rotation in zip(*aims, strict=True):
            head = self.heads[camera]
            seen = (sighted[camera] @ rotation).tolist() if camera in sighted else None
            if aside := self._tasks.retries.aside(head, offset, seen, now):
                self.aside.add(camera)
            if head.follow(
                target, aside or offset, now, settings.dead_band, rate > _SLOW * head.view
            ):
                changed.append(camera)
        return changed

    def _may_command(self, head: Head, now: float) -> bool:
        """An endless head may be some laps from zero, so its first command waits for its joints."""
        if head.command or head.has_reported or head.mount.pan_limits:
            return True
        if self._began is None or now - self._began > _WAIT_FOR_JOINTS:
            return True
        return not (self._has_driver and self._has_driver(head.mount.id))


def _wiring(mount: Mount) -> tuple[object, ...]:
    lens = mount.zoom and (mount.zoom, mount.zoom_seconds, mount.latency)
    return mount.joints, mount.pan_limits, mount.tilt_limits, mount.command, mount.topics, lens
