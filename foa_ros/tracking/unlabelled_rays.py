"""Give rays without labels to tracks: one gated assignment problem for each camera's frame."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from scipy.optimize import linear_sum_assignment

from foa_ros.fleet.rays import Ray
from foa_ros.model.arrays import Floats
from foa_ros.model.faults import BAD_IMAGE, Faults
from foa_ros.tracking import kalman
from foa_ros.tracking.disagreement import Disagreement
from foa_ros.tracking.initiation import Initiation, has_enough_rays
from foa_ros.tracking.settings import TriangulatorSettings
from foa_ros.tracking.track import Track, measured, predicted, states_of
from foa_ros.tracking.track_table import TrackTable

_GATE = 16.0
_CLUTTER = math.log(3.0)  # false and new detections in a steradian
_SAME_ID, _CONFIRMED = 4.0, 3.0  # log likelihood ratios in favour of a match
_NEAR_MISS = math.radians(3)  # a ray this near to a track that it misses hints at a wrong mount
_TENTATIVE_MISSES = 2
_SIMULTANEOUS = 0.02  # seconds within which frames start tracks together
_MAX_IDS = 20_000


class UnlabelledRays:
    def __init__(self, table: TrackTable, faults: Faults, doubts: Disagreement) -> None:
        self._table, self._faults, self._disagreement = table, faults, doubts
        self.initiation = Initiation(table, faults)
        self._by_local_id: dict[tuple[str, str], int] = {}

    def update(self, rays: Sequence[Ray], now: float, settings: TriangulatorSettings) -> None:
        frames = [list(frame) for _, frame in groupby(sorted(rays), key=lambda ray: ray[:2])]
        while frames:
            end = frames[0][0].time + _SIMULTANEOUS
            together = [frame for frame in frames if frame[0].time <= end]
            frames = frames[len(together) :]
            # The fullest view comes first: it leaves the fewest tracks to take a stranger's ray.
            for frame in sorted(together, key=len, reverse=True):
                if len(frame) > settings.max_detections:
                    detail = f'{len(frame)} bearings are over max_detections'
                    self._faults.add(
                        BAD_IMAGE, f'left out a frame of {frame[0].camera!r}: {detail}'
                    )
                else:
                    self.initiation.offer(frame[0], self._associate(frame, settings))
            self._table.settle()
            self.initiation.start_tracks(now, settings)
            self._table.settle()
            self._judge_tentative()

    def _associate(self, frame: list[Ray], settings: TriangulatorSettings) -> list[Ray]:
        """Returns the rays that no track takes."""
        table, (time, camera) = self._table, frame[0][:2]
        origin, directions = np.array(frame[0].origin), np.array([ray.direction for ray in frame])
        tracks = self._candidates(frame, origin, directions, settings)
        if not tracks:
            return frame
        if not all(map(table.is_settled, tracks)):
            table.settle()
        belief = predicted(tracks, time, settings.max_speed)
        noise = np.array([ray.noise for ray in frame])
        misfits, worth = kalman.ray_fits(belief, origin, directions, noise)
        worth += _CONFIRMED * np.array([track.is_confirmed for track in tracks]) - _CLUTTER
        for row, ray in enumerate(frame):
            if key := self._by_local_id.get((camera, ray.local_id)):
                worth[row] += _SAME_ID * np.array([track.key == key for track in tracks])
        worth = np.where(misfits <= _GATE, np.maximum(worth, 0.0), 0.0)
        rows, places = linear_sum_assignment(worth, maximize=True)
        matched = {r: p for r, p in zip(rows.tolist(), places.tolist(), strict=True) if worth[r, p]}
        for row, place in matched.items():
            table.add(tracks[place], measured(frame[row]))
            if frame[row].local_id:
                if len(self._by_local_id) >= _MAX_IDS:
                    self._by_local_id.clear()
                self._by_local_id[camera, frame[row].local_id] = tracks[place].key
        left = [row for row in range(len(frame)) if row not in matched]
        offsets = belief.mean()[:3].T - origin
        for place in set(range(len(tracks))) - set(matched.values()):
            track, reach = tracks[place], math.cos(_NEAR_MISS) * np.linalg.norm(offsets[place])
            if camera in track.rays:
                track.misses[camera] += 1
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
            if not track.is_hidden and (camera not in track.rays or track.rays[camera].time != time)
        ]
        states, times = states_of(tracks)
        positions, velocities, spreads, speed_spreads = kalman.summary(states)
        offsets, span = (
            positions + velocities * (time - times)[:, None] - origin,
            np.abs(time - times),
        )
        distances = np.linalg.norm(offsets, axis=1)
        along = np.maximum((offsets @ directions.T).max(axis=1), 0.0)
        reach = 5 * (spreads + (speed_spreads + settings.max_speed / 10) * span)
        reach += distances * max(_NEAR_MISS, 5 * frame[0].noise)
        return [tracks[row] for row in np.flatnonzero(distances**2 - along**2 <= reach**2)]

    def _judge_tentative(self) -> None:
        for track in [
            t for t in self._table.tracks.values() if not (t.is_confirmed or t.detections)
        ]:
            if sum(misses < _TENTATIVE_MISSES for misses in track.misses.values()) < 2:
                self._table.drop(track)
            elif has_enough_rays(track):
                track.is_confirmed = True
                self._table.number(track)
