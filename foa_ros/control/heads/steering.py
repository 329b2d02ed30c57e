"""From an assignment to a command for each head, renewed as the targets move."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from foa_ros.control.heads import sweeping
from foa_ros.control.heads.drive import Drive, is_described
from foa_ros.control.heads.head import Command, Head
from foa_ros.control.heads.pointing import angles_of
from foa_ros.control.heads.retrying import Retries
from foa_ros.control.settings import AssignerSettings
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.joints import base_angles, driver_positions
from foa_ros.model.arrays import Floats
from foa_ros.model.camera_states import CALIBRATING, Condition
from foa_ros.model.geometry import in_3d, into_frames, rotation_matrices
from foa_ros.model.observations import Sightings
from foa_ros.model.scene import Cameras
from foa_ros.model.site import Mount, Span
from foa_ros.tracking import Motion

_OVERLAP = 0.5  # seconds for which a relieved head stays on, after its successor has arrived
_LONGEST_OVERLAP = 10.0
_WAIT_FOR_JOINTS = 1.5  # seconds after the start, since some drivers report once a second
_SLOW = 0.05  # share of the field of view that a target crosses in a second
_SEARCHERS = 3  # heads that search along one ray
_SEARCH, _SEARCH_PERIOD = 12.0, 15.0  # seconds; the pause frees heads from a false sighting


class HeadState(NamedTuple):
    mount: Mount
    pose: Span | None  # estimated; None while nothing is known
    has_command: bool


class Steering:
    """A head for each camera that can be assigned, and for no other.

    `has_driver` tells whether anything publishes a camera's joint states.
    """

    def __init__(self, fleet: Fleet, has_driver: Callable[[str], bool] | None) -> None:
        self._fleet, self._has_driver = fleet, has_driver
        self.heads: dict[str, Head] = {}
        self.knows_heads = False  # whether the site describes any
        self._basis: tuple[object, ...] = ()
        self._sightings: tuple[Sightings, float] | None = None  # and their arrival
        self._last: dict[str, tuple[str, float, float]] = {}  # target, when released, until when
        self._sweeps: dict[str, sweeping.Sweep] = {}
        self._began: float | None = None
        self._retries = Retries()
        self.tries: dict[str, str] = {}  # the target of each idle head that is being tried again
        self.searching: set[str] = set()  # the heads that look beside their targets

    @property
    def stuck(self) -> list[str]:
        return [camera for camera, head in self.heads.items() if head.is_stuck]

    @property
    def watched(self) -> dict[str, str]:
        """Each busy head's target, also where it only stays on for a successor."""
        return {camera: target for camera, (target, _, _) in self._last.items()}

    def states(self) -> dict[str, HeadState]:
        return {
            camera: HeadState(
                h.mount,
                h.pose if h.command or h.has_reported else None,
                bool(h.command),
            )
            for camera, h in self.heads.items()
        }

    def have_arrived(self, cameras: Collection[str]) -> bool:
        return all(self.heads[camera].has_arrived for camera in cameras if camera in self.heads)

    def see(self, sightings: Sightings, now: float) -> None:
        if not np.abs([sightings.origins, sightings.directions]).max(initial=0.0) < 1e12:
            raise ValueError('a sighting is not finite')
        self._sightings = sightings, now

    def advance(self, settings: AssignerSettings, now: float, has_rival: bool) -> None:
        """Bring the heads up to date, from the site, their commands and their drivers."""
        self._began, table = now if self._began is None else self._began, self._fleet.table
        if (basis := (settings.camera_topics, table, table.present)) != self._basis:
            self._mount_heads(settings.camera_topics, basis[:1] == self._basis[:1])
            self._basis = basis
        for camera, head in self.heads.items():
            head.advance(now)
            if report := self._fleet.last_angles(camera):
                head.report(*report)
            if has_rival:
                head.excuse()

    def _mount_heads(self, are_commanded: bool, may_carry_on: bool) -> None:
        """A command holds only for the driver and the limits that it was made for."""
        table, earlier, heads = self._fleet.table, self.heads, {}
        self.knows_heads = any(map(is_described, self._fleet.site.mounts))
        for camera in table.assignable if are_commanded or self.knows_heads else ():
            mount, old = table.mount(camera), earlier.get(camera)
            head = heads[camera] = Head(mount, Drive.of(mount, self.knows_heads))
            if old and may_carry_on and _wiring(old.mount) == _wiring(mount):
                old.mount, old.drive, heads[camera] = mount, head.drive, old
            elif old:
                head.pose = base_angles(mount.joints, driver_positions(old.mount.joints, old.pose))
        self.heads = heads

    def steer(
        self,
        cameras: Cameras,
        pairs: Mapping[str, Collection[str]],
        rows: Mapping[str, int],
        motion: Motion,
        doubts: Mapping[str, Condition],
        in_sight: Callable[[str], Sequence[str]],
        settings: AssignerSettings,
        now: float,
    ) -> dict[str, Command]:
        """The new commands.

        `rows` gives each target's place in `motion`, and `in_sight` a camera's, nearest first.
        """
        heads = [self.heads[camera] for camera in cameras.ids]
        targets = self._targets(cameras, pairs, rows, now)
        self._retries.advance(doubts, now)
        self.tries, self.searching = {}, set()
        for place, camera in enumerate(cameras.ids if doubts else ()):
            if doubt := doubts.get(camera):
                own = targets[place]
                choices: Callable[[], Sequence[str]]
                choices = partial(list, [own]) if own else partial(in_sight, camera)
                if not own and doubt.state == CALIBRATING:
                    choices = partial(_best_known, choices, cameras.positions[place], rows, motion)
                tried = self._retries.target_of(heads[place], doubt, choices, rows, now)
                if tried and not own:
                    targets[place] = self.tries[camera] = tried
        busy = [place for place, target in enumerate(targets) if target]
        watched = [rows[targets[place]] for place in busy]
        leads = np.array([heads[place].drive.latency for place in busy])
        velocities, rotations = motion.velocities[watched], rotation_matrices(cameras.orientations)
        offsets = (
            motion.positions[watched] + velocities * leads[:, None] - in_3d(cameras.positions)[busy]
        )
        rates = np.linalg.norm(velocities, axis=1) / (np.linalg.norm(offsets, axis=1) + 1e-9)
        local = into_frames(rotations[busy], offsets).tolist()
        changed = [camera for camera in self.stuck if self.heads[camera].probe(now)]
        sighted = {camera: way for camera, _, way in self._sighted(now)} if doubts else {}
        for place, offset, rate in zip(busy, local, rates.tolist(), strict=True):
            head = heads[place]
            own_way = sighted.get(head.mount.id)
            seen = None if own_way is None else (own_way @ rotations[place]).tolist()
            if aside := self._retries.aside(head, offset, seen, now):
                offset = aside
                self.searching.add(head.mount.id)
            if self._may_command(head, now) and head.follow(
                targets[place], offset, now, settings.dead_band, rate > _SLOW * head.mount.view
            ):
                changed.append(head.mount.id)
        idle = [
            place
            for place, target in enumerate(targets)
            if not target
            and cameras.ids[place] not in self._last
            and self._may_command(heads[place], now)
        ]
        for place in idle:
            heads[place].release()
        goals = {place: heads[place].mount.joints.home for place in idle}
        if settings.look_around:
            goals |= self._search(cameras, heads, idle, now)
        for place, goal in goals.items():
            if goal is not None and heads[place].turn_to(goal, now, settings.dead_band):
                changed.append(cameras.ids[place])
        return {camera: self.heads[camera].outgoing() for camera in changed}

    def _may_command(self, head: Head, now: float) -> bool:
        """An endless head may be some laps from zero, so its first command waits for its joints."""
        if head.command or head.has_reported or head.mount.pan_limits:
            return True
        if self._began is None or now - self._began > _WAIT_FOR_JOINTS:
            return True
        return not (self._has_driver and self._has_driver(head.mount.id))

    def _targets(
        self,
        cameras: Cameras,
        pairs: Mapping[str, Collection[str]],
        rows: Mapping[str, int],
        now: float,
    ) -> list[str]:
        """What each head follows. A relieved one stays with its target until the others have it."""
        orders = {
            camera: target for target, pair in pairs.items() for camera in pair if target in rows
        }
        earlier, self._last, targets = self._last, {}, []
        for camera in cameras.ids:
            target = orders.get(camera, '')
            if target:
                self._last[camera] = target, now, now + _OVERLAP
            elif camera in earlier and earlier[camera][0] in rows:
                target, released, until = earlier[camera]
                if not self.have_arrived(pairs.get(target, ())):
                    until = min(now + _OVERLAP, released + _LONGEST_OVERLAP)
                elif target not in pairs:  # it may only be flickering at the edge of its range
                    until = released + 4 * _OVERLAP
                if now < until:
                    self._last[camera] = target, released, until
                if now >= until or not is_described(self.heads[camera].mount):
                    target = ''
            targets.append(target)
        return targets

    def _sighted(self, now: float) -> list[tuple[str, Floats, Floats]]:
        """Each camera that keeps seeing something that no track explains, with that ray."""
        if self._sightings is None or now - self._sightings[1] >= 1.0:
            return []
        seen = self._sightings[0]
        return list(zip(seen.cameras, seen.origins, seen.directions, strict=True))

    def _search(
        self, cameras: Cameras, heads: list[Head], idle: list[int], now: float
    ) -> dict[int, tuple[float, float]]:
        """A head stays on what it alone sees, some search along that ray, and the rest sweep."""
        goals, free = {}, list(idle)
        if (rays := self._sighted(now)) and now % _SEARCH_PERIOD < _SEARCH:
            rotations, places = rotation_matrices(cameras.orientations), in_3d(cameras.positions)
            for camera, _, direction in rays[: len(idle) // 2]:
                if (place := next((p for p in free if cameras.ids[p] == camera), None)) is not None:
                    free.remove(place)
                    goals[place] = angles_of(
                        (direction @ rotations[place]).tolist(), heads[place].pose
                    )
            for turn, place in enumerate(free[: _SEARCHERS * len(rays)]):
                _, origin, direction = rays[turn % len(rays)]
                start = (origin - places[place]) @ rotations[place]
                way = direction @ rotations[place]
                offset = sweeping.along_ray(heads[place], start, way, now, 2 * turn / _SEARCHERS)
                goals[place] = angles_of(offset.tolist(), heads[place].pose)
        for place in idle:
            if place not in goals:
                sweep = self._sweeps.setdefault(cameras.ids[place], sweeping.Sweep(place))
                goals[place] = sweep.angles(heads[place], now)
        return goals


def _best_known(
    names: Callable[[], Sequence[str]], place: Floats, rows: Mapping[str, int], motion: Motion
) -> list[str]:
    """By the angle that each one's error spans from there."""
    angles = motion.errors / (np.linalg.norm(motion.positions - in_3d(place[None]), axis=1) + 1e-9)
    return sorted(names(), key=lambda name: angles[rows[name]])


def _wiring(mount: Mount) -> tuple[object, ...]:
    return mount.joints, mount.pan_limits, mount.tilt_limits, mount.command, mount.topics
