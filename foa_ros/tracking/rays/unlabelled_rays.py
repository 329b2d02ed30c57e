"""Give rays without labels to tracks: one gated assignment problem for each camera's frame."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
from scipy.optimize import linear_sum_assignment

from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats
from foa_ros.model.faults import BAD_IMAGE, Faults
from foa_ros.tracking.cameras.disagreement import Disagreement
from foa_ros.tracking.rays.cross_view import SAME_ID, match_across_views
from foa_ros.tracking.rays.initiation import Initiation, has_enough_rays
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.state import kalman
from foa_ros.tracking.state.track import Track, measured, predicted, states_of
from foa_ros.tracking.state.track_table import TrackTable

_GATE = 16.0
_CLUTTER = 10.0  # false and new detections in a steradian, for each ray of the frame
_CONFIRMED = 3.0  # log likelihood ratio in favour of a confirmed track
_NEAR_MISS = math.radians(3)  # a ray this near to a track that it misses hints at a wrong mount
_TENTATIVE_MISSES, _CONFIRMED_MISSES = 2, 5  # frames in a row, after which a camera denies a track
_SIMULTANEOUS = 0.02  # seconds within which frames start tracks together
_SURELY_NEW = 4  # cameras that agree on a point that no track is near
_CROWD = 3  # rays in a frame, from which on views are matched with each other first
_SHARP = 6.0  # times its noise, by which a ray that was foreseen may miss
_MAX_IDS = 20_000


class UnlabelledRays:
    def __init__(self, table: TrackTable, faults: Faults, doubts: Disagreement) -> None:
        self._table, self._faults, self._disagreement = table, faults, doubts
        self.initiation = Initiation(table, faults)
        self._by_local_id: dict[tuple[str, str], int] = {}
        self._sharp: Counter[Track] = Counter()  # of tentative tracks

    def update(self, rays: Sequence[Ray], now: float, settings: TriangulatorSettings) -> None:
        frames = [list(frame) for _, frame in groupby(sorted(rays), key=lambda ray: ray[:2])]
        frames = [frame for frame in frames if self._is_within_limit(frame, settings)]
        for together in _simultaneous(frames):
            matched, new = self._match_across_views(together, settings)
            # The fullest view comes first: it leaves the fewest tracks to take a stranger's ray.
            for frame in sorted(together, key=len, reverse=True):
                rest = [ray for ray in frame if id(ray) not in matched and id(ray) not in new]
                left = self._associate(rest, len(frame), now, settings) if rest else []
                self.initiation.offer(frame[0], left + [ray for ray in frame if id(ray) in new])
            self._table.settle()
            self.initiation.start_tracks(now, settings)
            self._table.settle()
            self._judge_tentative()
        if frames:
            seeing = {ray.camera for ray in self.initiation.sightings(now - settings.window)}
            has_fixes = any(t.is_confirmed and len(t.rays) > 1 for t in self._table.tracks.values())
            self._disagreement.note_unmet(set() if has_fixes else seeing, now)

    def _is_within_limit(self, frame: list[Ray], settings: TriangulatorSettings) -> bool:
        if len(frame) > (most := settings.max_detections):
            detail = f'{len(frame)} bearings are over max_detections = {most}'
            self._faults.add(BAD_IMAGE, f'left out a frame of camera {frame[0].camera!r}: {detail}')
        return len(frame) <= most

    def _match_across_views(
        self, frames: list[list[Ray]], settings: TriangulatorSettings
    ) -> tuple[set[int], set[int]]:
        """The `id` of each ray that a track has taken, and of each that is to start one."""
        matched: set[int] = set()
        new: set[int] = set()
        if sum(len(frame) >= _CROWD for frame in frames) < 2:
            return matched, new
        self._table.settle()
        tracks = [track for track in self._table.tracks.values() if not track.is_hidden]
        rays = [ray for frame in frames for ray in frame]
        for track, group in match_across_views(rays, tracks, self._by_local_id, settings):
            if track:
                matched.update(map(id, group))
                self._sharp[track] += len(group) - 2
                for ray in group:
                    self._give(track, ray)
            elif len(group) >= _SURELY_NEW:
                new.update(map(id, group))
        return matched, new

    def _give(self, track: Track, ray: Ray) -> None:
        self._table.add(track, measured(ray))
        if ray.local_id:
            if len(self._by_local_id) >= _MAX_IDS:
                self._by_local_id.clear()
            self._by_local_id[ray.camera, ray.local_id] = track.key

    def _associate(
        self, frame: list[Ray], crowd: int, now: float, settings: TriangulatorSettings
    ) -> list[Ray]:
        """Returns the rays that no track takes. `crowd` counts all rays of their frame."""
        table, (time, camera) = self._table, frame[0][:2]
        origin, directions = np.array(frame[0].origin), np.array([ray.direction for ray in frame])
        tracks = self._candidates(frame, origin, directions, settings)
        if not all(map(table.is_settled, tracks)):
            table.settle()
            tracks = [track for track in tracks if not _has_frame(track, time, camera)]
        if not tracks:
            return frame
        belief = predicted(tracks, time, settings.max_speed)
        noise = np.array([ray.noise for ray in frame])
        misfits, worth = kalman.ray_fits(belief, origin, directions, noise)
        worth += _CONFIRMED * np.array([track.is_confirmed for track in tracks])
        worth -= math.log(_CLUTTER * crowd)
        for row, ray in enumerate(frame):
            if key := self._by_local_id.get((camera, ray.local_id)):
                worth[row] += SAME_ID * np.array([track.key == key for track in tracks])
        worth = np.where(misfits <= _GATE, np.maximum(worth, 0.0), 0.0)
        rows, places = linear_sum_assignment(worth, maximize=True)
        matched = {r: p for r, p in zip(rows.tolist(), places.tolist(), strict=True) if worth[r, p]}
        offsets = belief.mean()[:3].T - origin
        for row, place in matched.items():
            if not tracks[place].is_confirmed:
                reach = math.cos(min(_SHARP * noise[row], 1.0)) * np.linalg.norm(offsets[place])
                self._sharp[tracks[place]] += int(directions[row] @ offsets[place] >= reach)
            self._give(tracks[place], frame[row])
        left = [row for row in range(len(frame)) if row not in matched]
        for place in set(range(len(tracks))) - set(matched.values()):
            track, reach = tracks[place], math.cos(_NEAR_MISS) * np.linalg.norm(offsets[place])
            if camera in track.rays and not track.has_waited:
                track.miss(camera)
                if track.misses[camera] == _CONFIRMED_MISSES and _is_alone(track, now, settings):
                    table.drop(track)
            if track.is_confirmed and (directions[left] @ offsets[place] > reach).any():
                self._disagreement.note(camera, True)
        return [frame[row] for row in left]

    def _candidates(
        self, frame: list[Ray], origin: Floats, directions: Floats, settings: TriangulatorSettings
    ) -> list[Track]:
        """The tracks that are roughly in line with a ray, and have none of this frame yet."""
        time, camera = frame[0][:2]
        tracks = [
            track
            for track in self._table.tracks.values()
            if not track.is_hidden and not _has_frame(track, time, camera)
        ]
        states, times = states_of(tracks)
        positions, velocities, spreads, speed_spreads = kalman.summary(states)
        offsets = positions + velocities * (time - times)[:, None] - origin
        span = np.abs(time - times)
        distances = np.linalg.norm(offsets, axis=1)
        along = np.maximum((offsets @ directions.T).max(axis=1), 0.0)
        reach = 5 * (spreads + (speed_spreads + settings.max_speed / 10) * span)
        reach += distances * max(_NEAR_MISS, 5 * frame[0].noise)
        return [tracks[row] for row in np.flatnonzero(distances**2 - along**2 <= reach**2)]

    def _judge_tentative(self) -> None:
        tracks = self._table.tracks.values()
        tentative = [track for track in tracks if not (track.is_confirmed or track.detections)]
        self._sharp = Counter({track: self._sharp[track] for track in tentative})
        for track in tentative:
            since = track.newest.time - _SIMULTANEOUS
            beyond_two = sum(ray.time >= since for ray in track.rays.values()) - 2
            if sum(misses < _TENTATIVE_MISSES for misses in track.misses.values()) < 2:
                self._table.drop(track)
            elif has_enough_rays(track, self._sharp[track] + max(beyond_two, 0)):
                track.confirm()
                self._table.number(track)


def _has_frame(track: Track, time: float, camera: str) -> bool:
    return camera in track.rays and track.rays[camera].time == time


def _is_alone(track: Track, now: float, settings: TriangulatorSettings) -> bool:
    """Whether one camera at most speaks for it, as for a ghost whose rays have parted."""
    if track.has_label or now - track.detected <= settings.target_timeout:
        return False
    since = track.newest.time - settings.window
    return (
        sum(r.time >= since and track.misses[c] < _CONFIRMED_MISSES for c, r in track.rays.items())
        < 2
    )


def _simultaneous(frames: list[list[Ray]]) -> Iterator[list[list[Ray]]]:
    """Frames in order of time, in runs that hold at most one of each camera."""
    run: dict[str, list[Ray]] = {}
    end = -math.inf
    for frame in frames:
        time, camera = frame[0][:2]
        if time > end or camera in run:
            if run:
                yield list(run.values())
            run, end = {}, time + _SIMULTANEOUS
        run[camera] = frame
    if run:
        yield list(run.values())
