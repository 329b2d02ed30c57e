"""One tick of frames after the other: match their rays, weigh the tracks, and start new ones."""

import math
from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from foa_ros.fleet.rays import Frame
from foa_ros.model.faults import Faults
from foa_ros.tracking.calibration.calibrator import Calibrator
from foa_ros.tracking.calibration.near_misses import near_misses
from foa_ros.tracking.rays.initiation import Initiation
from foa_ros.tracking.rays.labelled_rays import LabelledRays
from foa_ros.tracking.rays.matching import Matching
from foa_ros.tracking.state import kalman
from foa_ros.tracking.state.history import states_of
from foa_ros.tracking.state.scoring import Scoring, Tick
from foa_ros.tracking.state.track_table import TrackTable


class RayAssociation:
    def __init__(
        self, table: TrackTable, faults: Faults, scoring: Scoring, calibrator: Calibrator
    ) -> None:
        self._table, self._scoring, self._calibrator = table, scoring, calibrator
        self.labelled = LabelledRays(table, faults, scoring.health)
        self.initiation = Initiation(table, faults, scoring.health, calibrator)

    def update(self, frames: Sequence[Frame], now: float) -> None:
        for together in _ticks(frames):
            self._table.settle()
            self._associate(together, now)
        self._table.settle()

    def _associate(self, frames: list[Frame], now: float) -> None:
        table, health, time = self._table, self._scoring.health, frames[-1].time
        rays = [ray for frame in frames for ray in frame.rays]
        owners = self.labelled.owners(rays)
        surveys = [row for row, frame in enumerate(frames) if frame.is_survey]
        surveyed = table.shown() if surveys else []
        tracks = list(dict.fromkeys([*owners.values(), *surveyed]))
        states, times = states_of(tracks, near=time)
        belief = kalman.predict(states, time - times, table.settings.max_speed)
        tick = Tick(frames, rays, surveys, tracks, belief)
        evidence, slack = self._calibrator.evidence, self._calibrator.slack_at(now)
        matching = Matching(tick, owners, table.settings, slack)
        matching.settle(self._scoring.clutter_before(tick), self._scoring.odds_of_range)
        for track, own in matching.rays_by_track().items():
            evidence.add(track, own)
            if (own := health.usable(own, track)) and not table.give(track, own):
                self.labelled.refuse(own[0])
        taken, refused = matching.taken, matching.refused
        odds = self._scoring.weigh(tick, taken, refused, now)
        for row, place in near_misses(tick, taken.pairs, refused.pairs).T.tolist():
            evidence.add_stray(tracks[place], rays[row])
        self.labelled.explain([(rays[r], tracks[p]) for r, p in refused.pairs.T], now)
        if tick.surveys:
            is_left = np.array([not ray.label for ray in rays], dtype=bool)
            is_left[taken.pairs[0]] = False
            left = [(rays[row], odds[row]) for row in np.flatnonzero(is_left).tolist()]
            self.initiation.offer(frames, left, now)
            table.judge(surveyed, now)


def _ticks(frames: Sequence[Frame]) -> Iterator[list[Frame]]:
    """Frames in order of time, in runs within `kalman.SPAN` that hold one of a camera at most."""
    tick: dict[str, Frame] = {}
    end = -math.inf
    for frame in sorted(frames, key=attrgetter('time', 'camera')):
        if frame.time > end or frame.camera in tick:
            if tick:
                yield list(tick.values())
            tick, end = {}, frame.time + kalman.SPAN
        tick[frame.camera] = frame
    if tick:
        yield list(tick.values())
