"""Start tracks from rays that no track explains, each with the score that its rays have earned.

A ghost is the crossing of rays to two different targets; in a plane any two rays have one. So the
points that most cameras agree on come first, and use up their rays. A point that only two cameras
see starts a track only if neither ray has a rival partner. The odds of a new target are taken to be
even, in a cube as large as its distance. A box with a range that finds no partner for two frames
starts a track alone.
"""

import math
from collections.abc import Sequence

import numpy as np

from foa_ros.fleet.rays import Frame, Ray
from foa_ros.model.arrays import Floats
from foa_ros.model.faults import AMBIGUOUS, PARALLEL, TOO_NEAR, Faults
from foa_ros.tracking.calibration.calibrator import Calibrator
from foa_ros.tracking.cameras.health import CameraHealth
from foa_ros.tracking.rays.triangulation import MAX_RAYS, Consensus
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.state.history import states_of
from foa_ros.tracking.state.track_table import TrackTable

_DISTRUST = 0.4  # seconds for which an ambiguous pair of cameras starts nothing alone
_SAME_SIGHTING, _STEADY_FRAMES = math.radians(1.5), 3
_CONTINUED = 9.0  # the most misfit
_MOVED = _NEAR = 8.0  # times the noise

Loose = tuple[Ray, float]  # and the log of its camera's chance of detection over its clutter


class Initiation:
    def __init__(
        self, table: TrackTable, faults: Faults, health: CameraHealth, calibrator: Calibrator
    ) -> None:
        self._table, self._faults, self._health, self.unexplained = table, faults, health, 0
        self._calibrator = calibrator
        self._loose: dict[str, list[Loose]] = {}  # what is left of each camera's newest frame
        self._streaks: dict[str, tuple[Ray, int, Ray]] = {}  # newest, frames, and first
        self._ambiguous: dict[frozenset[str], float] = {}

    def offer(self, frames: Sequence[Frame], left: Sequence[Loose], now: float) -> None:
        earlier: dict[str, list[Loose]] = {}
        for frame in frames:
            if (own := self._loose.get(frame.camera)) and own[0][0].time != frame.time:
                earlier[frame.camera] = self._loose.pop(frame.camera)
        for item in left:
            self._loose.setdefault(item[0].camera, []).append(item)
        for camera in {ray.camera for ray, _ in left}:
            rays = [ray for ray, _ in self._loose[camera]]
            last, count, first = self._streaks.get(camera, (rays[0], 0, rays[0]))
            apart, ray = min((math.dist(ray.direction, last.direction), ray) for ray in rays)
            is_same = apart <= _SAME_SIGHTING and ray.time - last.time <= 1.0
            self._streaks[camera] = (ray, count + 1, first) if is_same else (ray, 1, ray)
        self.unexplained += len(left)
        if left and len(self._loose) > 1:
            self._start_tracks(left[-1][0].time, now)
        for camera in earlier if self._table.settings.target_size else ():
            if camera in self._loose and not self._health.disagrees(camera):
                self._start_alone(camera, [ray for ray, _ in earlier[camera] if ray.ranged], now)

    def sightings(self, since: float, must_move: bool = False) -> list[Ray]:
        """For each camera, an unexplained ray that it has seen in several frames, lately."""
        return [
            ray
            for ray, count, first in self._streaks.values()
            if count >= _STEADY_FRAMES and ray.time >= since
            if math.dist(ray.direction, first.direction) >= _MOVED * ray.own_noise * must_move
        ]

    def _start_tracks(self, time: float, now: float) -> None:
        table, window = self._table, self._table.settings.window + 1e-6
        loose = [i for own in self._loose.values() for i in own if abs(time - i[0].time) <= window]
        loose = [item for item in loose if not self._health.disagrees(item[0].camera)] or loose
        loose = sorted(loose, key=lambda item: item[0].time)[-MAX_RAYS:]
        self._ambiguous = {pair: end for pair, end in self._ambiguous.items() if end > now}
        offered = self._calibrator.leverage.against_each_other([ray for ray, _ in loose])
        consensus, odds = Consensus(offered, table.settings), [own for _, own in loose]
        is_narrow = consensus.cause == PARALLEL and any(ray.stance.min_range for ray in offered)
        if (Consensus(offered, table.settings, True) if is_narrow else consensus).cause == TOO_NEAR:
            self._faults.add(TOO_NEAR, 'rays meet only nearer than the min_range of a camera')
        others = self._others()
        for pair, members in consensus.best_first():
            if len(members) > 2 or not self._is_ambiguous(pair, consensus, now):
                fix, rays = consensus.claim(pair, members), [offered[row] for row in members]
                track = table.start_at(fix.position, fix.error, rays, now, like=others)
                track.weigh(fix.evidence + sum(odds[row] for row in members), now, is_first=True)
                table.judge([track], now)
        for row in np.flatnonzero(~consensus.free).tolist():
            self._loose[loose[row][0].camera].remove(loose[row])
        self._loose = {camera: own for camera, own in self._loose.items() if own}

    def _start_alone(self, camera: str, earlier: list[Ray], now: float) -> None:
        table, left = self._table, []
        for ray, odds in self._loose.pop(camera):
            misfits = [_misfit(last, ray, table.settings) for last in earlier if ray.ranged]
            if min(misfits, default=math.inf) > _CONTINUED or self._may_be_known(ray):
                left.append((ray, odds))
                continue
            rays = [earlier.pop(misfits.index(min(misfits))), ray]
            track = table.start_alone(rays, now, self._others())
            track.weigh(min(odds, 0.0), now, is_first=True)
        self._loose |= {camera: left} if left else {}

    def _may_be_known(self, ray: Ray) -> bool:
        """Whether it is near a target that its camera has missed, as after its pose has jumped."""
        assert ray.size
        for track in self._table.tracks.values():
            last = track.rays.get(ray.camera)
            if track.is_confirmed and not (last and last.time >= ray.time):
                offset = track.newest.state[-1, 1:4] - ray.origin
                distance = math.hypot(*offset) + 1e-9
                is_near = math.dist(offset / distance, ray.direction) < _NEAR * ray.noise
                if is_near and 1 / 2 < ray.size.range / distance < 2:
                    return True
        return False

    def _others(self) -> Floats:
        return states_of([track for track in self._table.tracks.values() if track.is_confirmed])[0]

    def _is_ambiguous(self, pair: int, consensus: Consensus, now: float) -> bool:
        cameras = frozenset(consensus.rays[row].camera for row in consensus.pairs[pair])
        if not consensus.has_rival(pair):
            return cameras in self._ambiguous
        sides = np.sort(consensus.cameras[consensus.pairs], axis=1)
        meetings = (sides == sides[pair]).all(axis=1).sum()
        if 2 * meetings >= np.bincount(consensus.cameras)[sides[pair]].prod():  # as in a plane
            # A missed detection would make one of them look unique in the next frame.
            self._ambiguous[cameras] = now + _DISTRUST
            names = ' and '.join(map(repr, sorted(cameras)))
            self._faults.add(AMBIGUOUS, f'rays of {names} meet in several ways: a third must tell')
        return True


def _misfit(last: Ray, ray: Ray, settings: TriangulatorSettings) -> float:
    """Of two boxes of one camera, were they of one target."""
    if not (last.size and ray.size) or (gap := abs(ray.time - last.time)) > settings.window:
        return math.inf
    moved = (settings.max_speed / 6 * gap + math.dist(ray.origin, last.origin)) / ray.size.range
    aside = math.dist(ray.direction, last.direction) / math.hypot(moved, ray.noise, last.noise)
    ahead = math.log(ray.size.range / last.size.range)
    return aside**2 + (ahead / math.hypot(moved, ray.size.noise, last.size.noise)) ** 2
