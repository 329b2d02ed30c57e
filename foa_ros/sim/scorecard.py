"""What users care about, measured against the simulation's truth.

*Held* is the share of time for which a target is in view of two cameras. *Located* is the share for
which its newest fix is at most 0.6 s old, and within 0.5 m of the truth at its stamp. Both count
every target at every step after the first 4 s. The errors start anew then too. A *false* fix is a
ghost, or is over 0.3 m and over three claimed errors off. *Ids* are the names that a target's fixes
have within a minute of the clock. A *loss* is 1.5 s in any camera's view without a fresh fix.
"""

import math
import statistics
from bisect import bisect_left
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from foa_ros.model.arrays import Floats
from foa_ros.model.names import places_of
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Moment

WARM_UP, FRESH, NEAR = 4.0, 0.6, 0.5
_REMEMBERED_STEPS, _REMEMBERED_FIXES = 300, 20_000
_RECENT, _LOSS = 1.0, 1.5  # seconds
_FALSE, _FALSE_CLAIMS = 0.3, 3.0
_STRAY = 5.0  # metres from every target at which a fix without a name is a ghost, if it claims less


@dataclass
class _Step:
    stamp: int
    rows: dict[str, int]
    positions: Floats
    fixed: set[str] = field(default_factory=set)


class Scorecard:
    """With `by_name` a fix belongs to the target of its id, and else to the nearest one."""

    def __init__(
        self, by_name: bool = True, near: float = NEAR, fresh: float = FRESH, on_floor: bool = False
    ) -> None:
        self.by_name, self._near, self._fresh = by_name, near, fresh
        self._axes = slice(2 if on_floor else 3)
        self._names: dict[str, set[str]] = {}  # of each target's fixes in this minute
        self._ids = self._named = self._losses = 0  # over all minutes
        self._unfixed: dict[str, float] = {}  # since when a target in view has had no fresh fix
        self.warm_up = WARM_UP
        self._steps: deque[_Step] = deque(maxlen=_REMEMBERED_STEPS)
        self._newest: dict[str, tuple[int, float]] = {}  # each target's fix: stamp and distance
        self._distances: deque[float] = deque(maxlen=_REMEMBERED_FIXES)
        self._recent: deque[tuple[float, float, float]] = deque()  # time, error and claim
        self._orders: Mapping[str, str] = {}
        self._time = self._travel = self._squares = self._claimed_squares = 0.0
        self._chances = self._fixed = self._fixes = self._ghosts = self._switches = 0
        self._counted = self._held = self._located = self._false = 0

    @classmethod
    def of(cls, settings: SimSettings) -> 'Scorecard':
        limits = settings.located_within, settings.located_for, settings.located_on_floor
        return cls(settings.output == 'labelled', *limits)

    def count_anew(self) -> None:
        """The shares held, located and false, and the errors."""
        self._squares = self._claimed_squares = 0.0
        self._counted = self._held = self._located = self._fixes = self._ghosts = self._false = 0
        self._distances.clear()

    def add_truth(self, moment: Moment) -> None:
        ids = moment.ids
        self._steps.append(_Step(moment.stamp, places_of(ids), moment.positions))
        self._newest = {name: self._newest[name] for name in ids if name in self._newest}
        if (moment.time - 1e-6) // 60 > (self._time - 1e-6) // 60:
            self._names = {}
        self._chances += len(ids)
        if self._time <= self.warm_up < moment.time:
            self.count_anew()
        self._count_losses(moment)
        self._time = moment.time
        while self._recent and self._recent[0][0] < moment.time - _RECENT:
            self._recent.popleft()
        if moment.time > self.warm_up:
            self._counted += len(ids)
            self._held += int(moment.held.sum())
            self._travel += moment.travel
            self._located += sum(
                moment.stamp - stamp <= self._fresh * 1e9 and distance <= self._near
                for stamp, distance in self._newest.values()
            )

    def add_fixes(self, stamp: int, ids: Sequence[str], positions: Floats, claims: Floats) -> None:
        place = bisect_left([step.stamp for step in self._steps], stamp - 1000)
        if place == len(self._steps):
            return
        step, truth = self._steps[place], self._truth_at(stamp, place)
        usable = np.flatnonzero(np.abs(positions).max(axis=1, initial=0.0) < 1e100).tolist()
        if self.by_name:
            matches = [(row, step.rows[ids[row]]) for row in usable if ids[row] in step.rows]
        else:
            reach = np.fmax(_FALSE_CLAIMS * claims[usable], _STRAY)
            distances = np.minimum(cdist(positions[usable], truth), reach[:, None])
            pairs = zip(*linear_sum_assignment(distances), strict=True)
            matches = [(usable[row], to) for row, to in pairs if distances[row, to] < reach[row]]
        self._ghosts += len(positions) - len(matches)
        names = list(step.rows)
        for row, target in matches:
            name, distance = names[target], math.dist(positions[row], truth[target])
            self._fixed += name not in step.fixed
            step.fixed.add(name)
            self._fixes += 1
            self._named += name not in self._names
            self._ids += ids[row] not in (own := self._names.setdefault(name, set()))
            own.add(ids[row])
            self._false += distance > max(_FALSE, _FALSE_CLAIMS * float(claims[row]))
            self._squares += distance**2
            self._claimed_squares += float(claims[row]) ** 2
            self._distances.append(distance)
            self._recent.append((self._time, distance, float(claims[row])))
            if stamp >= self._newest.get(name, (stamp,))[0]:
                axes = self._axes
                self._newest[name] = stamp, math.dist(positions[row, axes], truth[target, axes])

    def add_orders(self, orders: Mapping[str, str]) -> None:
        present = self._steps[-1].rows if self._steps else {}
        self._switches += sum(
            target in present and orders.get(camera) != target
            for camera, target in self._orders.items()
        )
        self._orders = orders

    def figures(self) -> dict[str, float]:
        fixes, counted = self._fixes or math.nan, self._counted or math.nan
        _, error, claim = np.sqrt(np.mean(np.square(self._recent or [[math.nan] * 3]), axis=0))
        return {
            'held': self._held / counted,
            'located': self._located / counted,
            'median_error': statistics.median(self._distances or [math.nan]),
            'rms_error': math.sqrt(self._squares / fixes),
            'predicted_rms_error': math.sqrt(self._claimed_squares / fixes),
            'recent_error': float(error),
            'recent_claim': float(claim),
            'located_share': self._fixed / max(self._chances, 1),
            'ghost_share': self._ghosts / max(self._ghosts + self._fixes, 1),
            'false_share': (self._ghosts + self._false) / max(self._ghosts + self._fixes, 1),
            'ids_per_minute': self._ids / (self._named or math.nan),
            'losses': self._losses,
            'switches_per_minute': 60 * self._switches / (self._time or math.inf),
            'travel_deg_per_second': math.degrees(self._travel)
            / max(self._time - self.warm_up, 1e-9),
        }

    def _count_losses(self, moment: Moment) -> None:
        since = moment.stamp - self._fresh * 1e9
        seen = () if moment.seen is None else compress(moment.ids, moment.seen.tolist())
        names = (name for name in seen if self._newest.get(name, (-math.inf,))[0] < since)
        self._unfixed = {name: self._unfixed.get(name, moment.time) for name in names}
        self._losses += sum(self._time < t + _LOSS <= moment.time for t in self._unfixed.values())

    def _truth_at(self, stamp: int, place: int) -> Floats:
        """Targets move in a straight line from one step to the next."""
        step, before = self._steps[place], self._steps[max(place - 1, 0)]
        if stamp >= step.stamp or before is step:
            return step.positions
        rows = zip(step.rows, step.positions, strict=True)
        earlier = [before.positions[before.rows[n]] if n in before.rows else at for n, at in rows]
        back = (step.stamp - stamp) / (step.stamp - before.stamp)
        return np.asarray(step.positions + back * (np.reshape(earlier, (-1, 3)) - step.positions))
