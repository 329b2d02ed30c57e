"""Start tracks from rays that no track explains, and keep ghosts out.

A ghost is the crossing of rays to two different targets; in a plane any two rays have one. So the
points that most cameras agree on come first, and use up their rays. A point that only two cameras
see starts a track only if neither ray has a rival partner. Every new track is tentative until
further rays have fitted it.
"""

import math

import numpy as np

from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Ints
from foa_ros.model.faults import AMBIGUOUS, Faults
from foa_ros.tracking.rays.triangulation import LEAST_ANGLE, Bundle, Consensus, NoFixError
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.state.track import Track, measured
from foa_ros.tracking.state.track_table import TrackTable

_MAX_RAYS = 400
_DISTRUST = 0.4  # seconds for which an ambiguous pair of cameras starts nothing alone
_SAME_SIGHTING = math.cos(math.radians(1.5))
_STEADY_FRAMES, _MANY_FRAMES = 3, 8


def has_enough_rays(track: Track, sharp: int) -> bool:
    """The more cameras agree, the fewer frames it takes.

    A fast target could explain almost any few rays in a plane. So two of them must also be `sharp`:
    within a few σ of where the others said that they would be. Or else it takes many.
    """
    counts = sorted(track.ray_counts.values(), reverse=True)
    if sharp < 2:
        return counts[1:2] >= [_MANY_FRAMES]
    return len(counts) >= 4 or (len(counts) == 3 and sum(counts) >= 5) or counts[1:2] >= [3]


class Initiation:
    def __init__(self, table: TrackTable, faults: Faults) -> None:
        self._table, self._faults = table, faults
        self._loose: dict[str, list[Ray]] = {}  # what is left of each camera's newest frame
        self._streaks: dict[str, tuple[Ray, int]] = {}
        self._ambiguous: dict[frozenset[str], float] = {}
        self._has_news = False
        self.unexplained = 0

    def offer(self, frame: Ray, rays: list[Ray]) -> None:
        """`rays` are what no track took of the frame that the first argument belongs to."""
        earlier = self._loose.get(frame.camera, [])
        if earlier and earlier[0].time > frame.time:
            return
        self._loose[frame.camera] = (
            earlier if earlier and earlier[0].time == frame.time else []
        ) + rays
        self._has_news |= bool(rays)
        self.unexplained += len(rays)
        if rays:
            last, count = self._streaks.get(frame.camera, (rays[0], 0))
            ray = max(rays, key=lambda ray: np.dot(ray.direction, last.direction))
            is_same = np.dot(ray.direction, last.direction) >= _SAME_SIGHTING
            is_same &= ray.time - last.time <= 1.0
            self._streaks[frame.camera] = ray, count + 1 if is_same else 1

    def sightings(self, since: float) -> list[Ray]:
        """For each camera, an unexplained ray that it has seen in several frames, lately."""
        return [
            ray
            for ray, count in self._streaks.values()
            if count >= _STEADY_FRAMES and ray.time >= since
        ]

    def start_tracks(self, now: float, settings: TriangulatorSettings) -> None:
        if not self._has_news:
            return
        self._has_news = False
        rays = sorted(ray for frame in self._loose.values() for ray in frame)[-_MAX_RAYS:]
        rays = [ray for ray in rays if rays[-1].time - ray.time <= settings.window + 1e-6]
        self._ambiguous = {pair: end for pair, end in self._ambiguous.items() if end > now}
        if len({ray.camera for ray in rays}) < 2:
            return
        bundle = Bundle(rays, settings.max_speed / 3)
        consensus = Consensus(bundle, max(settings.min_angle, LEAST_ANGLE), settings.window)
        for pair, members in consensus.best_first():
            if len(members) == 2 and self._is_ambiguous(pair, consensus, bundle, now):
                continue
            if self._start(bundle, members, now, settings):
                consensus.use_up(members)
        taken = {id(rays[row]) for row in np.flatnonzero(~consensus.free).tolist()}
        if taken:
            for camera, frame in self._loose.items():
                self._loose[camera] = [ray for ray in frame if id(ray) not in taken]

    def _is_ambiguous(self, pair: int, consensus: Consensus, bundle: Bundle, now: float) -> bool:
        cameras = frozenset(bundle.rays[row].camera for row in consensus.pairs[pair])
        if consensus.has_rival(pair):
            # A missed detection would make one of them look unique in the next frame.
            self._ambiguous[cameras] = now + _DISTRUST
            names = ' and '.join(map(repr, sorted(cameras)))
            self._faults.add(AMBIGUOUS, f'rays of {names} meet in several ways: a third must tell')
        return cameras in self._ambiguous

    def _start(
        self, bundle: Bundle, members: Ints, now: float, settings: TriangulatorSettings
    ) -> bool:
        min_angle = max(settings.min_angle, LEAST_ANGLE)
        try:
            state, time = bundle.first_state(members, min_angle, settings.max_speed)
        except NoFixError:
            return False
        track = self._table.start(state, time, now)
        for row in members.tolist():
            self._table.add(track, measured(bundle.rays[row]))
        return True
