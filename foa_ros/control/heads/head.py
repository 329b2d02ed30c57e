"""One pan-tilt head: what it was told, where it points, and whether it follows."""

import math
from dataclasses import dataclass, field

from foa_ros.control.heads import pointing
from foa_ros.control.heads.drive import IN_VIEW, Drive, is_described
from foa_ros.control.heads.zoom import Zoom
from foa_ros.fleet.joints import driver_positions
from foa_ros.model.site import Mount, Span
from foa_ros.model.zoom import view_at

_LARGE_SWING = math.radians(20)
_WELL_INSIDE = 0.15  # share of the field of view, from its centre
_PATIENCE = 3.0  # seconds for which a target must stay put to be worth a large swing
_SWAY = math.radians(20)  # a target this near to the old pose is worth no swing back at once
_FORGOTTEN = 60.0  # seconds after a large swing, until which another takes more patience
_ROUNDING = math.radians(0.75)  # of a driver that reports whole degrees
_PROGRESS, _STUCK_OFF = math.radians(1.5), math.radians(3)
_STUCK_SECONDS, _PROBE_PERIOD = 2.0, 5.0


@dataclass(frozen=True)
class Command:
    """Where a head should point, as its driver counts: with the site's signs and offsets.

    Attributes:
        pan: In radians.
        tilt: In radians.
        view: Radians across the image's width. None for a camera without `zoom_deg`.
        seconds: How long the move takes, once it has begun; 0 unless the site states a speed.
    """

    pan: float
    tilt: float
    view: float | None = None
    seconds: float = field(default=0.0, kw_only=True)


class Head:
    """Angles are in the camera's base frame, before the driver's signs and offsets."""

    def __init__(self, mount: Mount, drive: Drive | None = None) -> None:
        self.mount, self.drive = mount, drive or Drive.of(mount, is_described(mount))
        self.command: Span | None = None
        self.pose: Span = mount.joints.home or (0.0, 0.0)  # estimated, at the last `advance`
        self.zoom = Zoom(mount) if mount.zoom else None
        self.has_reported = self.is_stuck = False
        self.has_found = True  # its target, as far as anyone can tell
        self._target: str | None = None
        self._wanted: Span = self.pose  # where its target lies
        self._reported: Span | None = None
        self._time = self._starts_at = self._reported_at = self._swung_at = -math.inf
        self._probed_at, self._probe = -math.inf, 2 * _STUCK_OFF
        self._patience, self._swung_way = _PATIENCE, 0.0
        self._put_off: tuple[float, Span] | None = None  # since when a swing waits, and to where
        self._lags: list[tuple[float, float, float] | None] = [None, None]  # since, from, sign

    @property
    def view(self) -> float:
        return self.zoom.view if self.zoom else self.mount.view

    @property
    def known_view(self) -> float:
        """0 where it is only a guess."""
        return self.view if self.zoom or self.mount.field_of_view else 0.0

    @property
    def has_arrived(self) -> bool:
        is_near = pointing.angle_between(self.pose, self.command or self.pose) <= self.view / 2
        return is_near and (self.zoom is None or self.zoom.has_arrived)

    @property
    def is_on_target(self) -> bool | None:
        """None where neither its reports nor a stated speed can tell."""
        if not (pose := self._reported or (self.mount.max_speed and self.pose)):
            return None
        is_near = pointing.angle_between(pose, self._wanted) <= IN_VIEW * self.view
        return is_near and self._target is not None and (not self.zoom or self.zoom.has_arrived)

    def outgoing(self) -> Command:
        assert self.command
        ways = enumerate(zip(self.command, self.pose, strict=True))
        # A speed that is only a guess must not slow a head down.
        times = [self.drive.seconds(k, abs(a - b)) for k, (a, b) in ways if self.mount.max_speed]
        pan, tilt = driver_positions(self.mount.joints, self.command)
        view = float(view_at(self.zoom.goal)) if self.zoom and self.zoom.goal is not None else None
        return Command(pan, tilt, view, seconds=float(max(times, default=0.0)))

    def follow(
        self,
        target: str,
        offset: list[float],
        now: float,
        dead_band: float,
        is_moving: bool = False,
    ) -> bool:
        """Aim at a target at `offset`. Whether the command changed."""
        is_same, self._target = target == self._target, target
        earlier = self.command if self.command and is_same else self.pose
        self._wanted = wanted = pointing.angles_of(offset, earlier)
        may_rest = is_same and not is_moving and self.known_view
        if may_rest and pointing.angle_between(wanted, earlier) <= _WELL_INSIDE * self.view:
            return False
        leeway = IN_VIEW * self.known_view
        angles = pointing.best_reach(self.mount, wanted, earlier, leeway)
        if is_same and pointing.swing(angles, earlier) > _LARGE_SWING:
            angles = self._without_hunting(wanted, angles, earlier, now)
        else:
            self._put_off = None
        return self._send(angles, now, dead_band)

    def turn_to(self, angles: Span, now: float, dead_band: float) -> bool:
        """Look in a direction, without a target. Whether the command changed."""
        self.release()
        return self._send(pointing.best_reach(self.mount, angles, self.pose), now, dead_band)

    def release(self) -> None:
        self._target = None

    def let_go(self) -> None:
        """It is out of our hands, so its command ends, and it may come back from any lap."""
        if self.command:
            self.command = self._target = self._put_off = None
            self.has_reported = False
            self.excuse()
            if self.zoom:
                self.zoom.let_go()

    def excuse(self) -> None:
        """It may be obeying someone else, so its reports say nothing against it."""
        self.is_stuck, self._lags = False, [None, None]

    def probe(self, now: float) -> bool:
        """Ask a stuck head now and then for a small move, to try it. Whether it was asked."""
        if now - self._reported_at > 2 * _PROBE_PERIOD:
            self.is_stuck = False  # nothing says so any more
        if not self.is_stuck or now - self._probed_at < _PROBE_PERIOD:
            return False
        ways = [
            self.mount.within_limits(self.pose[0] + step, self.pose[1] + step)
            for step in (self._probe, -self._probe)
        ]
        self._probed_at, self._probe = now, -self._probe
        is_short = pointing.swing(ways[0], self.pose) < 1.5 * _STUCK_OFF
        return self._send(ways[is_short], now, 0.0)

    def advance(self, now: float) -> None:
        """Carry the estimated pose on towards the command."""
        self.pose = self._moved(self.pose, self._time, now)
        self._time = now
        if self.zoom:
            self.zoom.advance(now)

    def report(self, time: float, angles: Span) -> None:
        """What the driver measured at `time`, which is no later than the last `advance`."""
        if time <= self._reported_at:
            return
        self._reported_at = time
        if self.command and self.mount.pan_limits is None:
            laps = math.tau * round((angles[0] - self.pose[0]) / math.tau)
            if self.has_reported:  # a driver may wrap what it reports
                angles = angles[0] - laps, angles[1]
            elif laps:  # an endless head made laps before we came, so its command must be sent anew
                self.command = self._target = None
        elif self.mount.pan_limits:  # or count from 0 to 2π, where the limits are ±π
            low, high = self.mount.pan_range
            for near in (self.pose[0], (low + high) / 2):
                if not low - _STUCK_OFF <= angles[0] <= high + _STUCK_OFF:
                    angles = near + math.remainder(angles[0] - near, math.tau), angles[1]
        pose = self._moved(angles, time, self._time)
        if not self.has_reported or pointing.swing(pose, self.pose) > _ROUNDING:
            self.pose = pose
        self.has_reported, self._reported = True, angles
        if self.command and self.is_stuck:
            self.is_stuck = pointing.swing(angles, self.command) > _STUCK_OFF
            self._lags = [None, None]
        elif self.command and self._target:
            self.is_stuck = self._fails(0, time, angles[0]) | self._fails(1, time, angles[1])
            self._probed_at = time
        else:  # an idle head may be on a tour of its own
            self._lags = [None, None]

    def _fails(self, joint: int, time: float, position: float) -> bool:
        """Whether a joint has been far from its command for long, without getting nearer."""
        assert self.command
        missing, lag = self.command[joint] - position, self._lags[joint]
        sign = math.copysign(1.0, missing)
        if abs(missing) <= _STUCK_OFF:
            self._lags[joint] = None
            return False
        if lag is None or lag[2] != sign or (position - lag[1]) * sign >= _PROGRESS:
            self._lags[joint] = time, position, sign
            return False
        allowed = self.drive.latency + self.drive.seconds(joint, 2 * _PROGRESS)
        return bool(time - lag[0] > _STUCK_SECONDS + allowed)

    def _moved(self, pose: Span, start: float, end: float) -> Span:
        if self.command is None or self.command == pose or self.is_stuck or not end > start:
            return pose
        began = max(self._starts_at, (start := max(start, end - _FORGOTTEN)) - _FORGOTTEN)

        def moved(joint: int, at: float, goal: float) -> float:
            most = self.drive.angle(joint, end - began) - self.drive.angle(joint, start - began)
            return min(max(goal, at - most), at + most)

        return moved(0, pose[0], self.command[0]), moved(1, pose[1], self.command[1])

    def _without_hunting(self, wanted: Span, angles: Span, earlier: Span, now: float) -> Span:
        """At a stop, a flip or the zenith, a slight move of the target asks for a large swing."""
        near = pointing.nearest_reach(self.mount, wanted, earlier, _LARGE_SWING)
        gain = pointing.angle_between(near, wanted) - pointing.angle_between(angles, wanted)
        is_leap = pointing.swing(angles, earlier) > 3 * pointing.angle_between(earlier, wanted)
        is_in_view = gain <= IN_VIEW * self.view
        if now - self._swung_at > _FORGOTTEN:
            self._patience, self._swung_way = _PATIENCE, 0.0
        is_back = is_leap and self._swung_way * (angles[0] - earlier[0]) < 0
        if is_in_view or (is_back and gain < _SWAY):
            if self._put_off is None or pointing.swing(self._put_off[1], angles) > _LARGE_SWING:
                self._put_off = now, angles
            if now - self._put_off[0] < self._patience or (is_in_view and self.known_view):
                return near
        self._put_off = None
        if is_leap:
            self._swung_at, self._swung_way = now, angles[0] - earlier[0]
            self._patience = min(4 * self._patience, _FORGOTTEN)
        return angles

    def _send(self, angles: Span, now: float, dead_band: float) -> bool:
        if self.command and pointing.swing(angles, self.command) <= dead_band:
            return False
        if pointing.swing(angles, self.command or self.pose) > self.view:
            self._starts_at = now + self.drive.latency
        self.command = angles
        return True
