"""The assigner's logic, shared by its node and by `foa replay`. Time is always an argument."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

import numpy as np

from foa_ros.algorithms.solve import solve
from foa_ros.control.framing import Framing
from foa_ros.control.heads.steering import Steering
from foa_ros.control.target_table import Present, TargetTable
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.frames import Lookup
from foa_ros.model.faults import Faults
from foa_ros.model.names import places_of
from foa_ros.model.objectives import OBJECTIVES
from foa_ros.model.observations import (
    Detections,
    JointPositions,
    MapGrid,
    Poses,
    Sightings,
    TimedInput,
    Tracks,
)
from foa_ros.model.obstacles.occupancy import OccupancyMap
from foa_ros.model.result import UNTRACKED, Result
from foa_ros.model.scene import Scene, Targets
from foa_ros.model.site import Site
from foa_ros.tracking.settings import AssignerSettings

SOLVE_FAILED = 'the solve failed'


@dataclass(frozen=True)
class Decision:
    scene: Scene
    result: Result
    switches: int  # cameras taken off a target that is still there
    stamp: int  # of the newest detections, in nanoseconds


class Assigner:
    """Input that cannot be used at all raises a ValueError; a bad item is counted in `faults`.

    Unless it is `timed`, or `time_limit` is set, each solve has a fixed effort and is repeatable.
    """

    def __init__(
        self,
        settings: AssignerSettings,
        site: Site,
        faults: Faults,
        lookup: Lookup | None = None,
        timed: bool = True,
    ) -> None:
        self.settings, self.faults, self._timed = settings, faults, timed
        self.fleet = Fleet(settings, site, faults, lookup)
        self.targets, self.steering = TargetTable(settings, faults), Steering()
        self.decision: Decision | None = None
        self.solves = self.switches = 0
        self.framing = Framing(self.steering)
        self._keys: list[Hashable] = []  # of the decision's targets
        self._map: MapGrid | None = None
        self._stuck: list[str] = []
        self._now = 0.0
        self._has_news = False

    def configure(self, settings: AssignerSettings, site: Site) -> None:
        if settings.frame_id != self.settings.frame_id:
            self.targets = TargetTable(settings, self.faults)
            self._map = self.framing.map = None
        self.settings, self.fleet = settings, self.fleet.under(settings, site)
        self.targets.configure(settings)
        if self._map is not None:
            self._see_map(self._map)
        self._has_news = True

    def see(self, item: TimedInput) -> None:
        content, self._now = item.content, self.fleet.timeline.at(item.time)
        if isinstance(content, Poses | JointPositions):
            self._has_news |= self.fleet.see(item)
        elif isinstance(content, Detections | Tracks):
            self._has_news |= self.targets.see(item, self.fleet)
        elif isinstance(content, Sightings):
            if not np.abs([content.origins, content.directions]).max(initial=0.0) < 1e12:
                raise ValueError('a sighting is not finite')
            self.steering.sightings = content, self._now
        elif isinstance(content, MapGrid):
            self._see_map(content)

    def has_news(self, clock: float) -> bool:
        """Whether anything arrived, or timed out by now, since the last decision."""
        self._now = now = self.fleet.timeline.at(clock)
        self._has_news |= self.fleet.expire(clock) | self.targets.expire(now)
        self.steering.advance(self.fleet, now)
        if (stuck := self.steering.stuck) != self._stuck:
            self._stuck, self._has_news = stuck, True
        is_sharing = bool(self.settings.revisit) and self.framing.revisit.is_scarce
        return self._has_news or is_sharing or (self.decision is None and self.settings.look_around)

    def decide(self, announce: Callable[[Scene, Result, int], None] | None = None) -> Decision:
        """If this raises, the last pairs stand, but for targets and cameras that are gone.

        `announce` gets the scene, the final pairs and the stamp before the bound is proven.
        """
        settings, present = self.settings, self.targets.present()
        self._has_news = False
        self.solves += 1
        previous = self._renamed(present)
        results: list[Result] = []

        def on_pairs(early: Result) -> None:
            results.append(self.framing.explained(scene, early))
            if announce is not None:
                announce(scene, results[0], self.targets.stamp)

        try:
            scene = self.framing.scene(
                self.fleet, settings, self.targets, present, previous, self._now
            )
            proven = solve(
                scene,
                settings.objective or None,
                settings.algorithm,
                time_limit=settings.seconds_for(len(scene.targets)),
                repeatable=not (self._timed or settings.time_limit),
                seed=self.solves,  # the same seed would try the same moves in every frame
                groups=settings.groups or None,
                previous=previous,
                stickiness=settings.stickiness,
                on_pairs=on_pairs,
            )
        except Exception:
            if not results and previous is not None:
                cameras = self.framing.cameras(self.fleet, settings)
                scene = Scene(cameras, Targets(present.positions, ids=present.ids))
                on_pairs(what_remains(previous, scene))
            if results:
                self._keep(scene, results[0], previous, present)
            raise
        return self._keep(scene, self.framing.explained(scene, proven), previous, present)

    def steer(self, clock: float, result: Result | None = None, late: float = 0.0) -> list[str]:
        """Renew the commands, for `result` or the last decision. Returns the cameras with new ones.

        Call it after `has_news`, also when there is none: targets move between their detections.
        The commands will leave `late` seconds after `clock`.
        """
        present, now = self.targets.present(), self.fleet.timeline.at(clock)
        if (result := result or self._renamed(present)) is None:
            return []
        cameras = self.framing.cameras(self.fleet, self.settings)
        motion = self.targets.motion(now + late)
        pairs, rows = result.assignments, places_of(present.ids)
        return self.steering.steer(self.fleet, cameras, pairs, rows, motion, self.settings, now)

    def _see_map(self, grid: MapGrid) -> None:
        origin = self.fleet.frames.poses(grid.origin)
        self.framing.map = OccupancyMap(
            grid.cells,
            grid.resolution,
            origin.positions[0],
            origin.orientations[0],
            unknown_hides=self.settings.unknown_hides,
        )
        self._map, self._has_news = grid, True

    def _renamed(self, present: Present) -> Result | None:
        """The last result, with the names that its targets have now."""
        if self.decision is None:
            return None
        result, names = self.decision.result, dict(zip(present.keys, present.ids, strict=True))
        ids = tuple(map(names.get, self._keys, result.target_ids))
        return result if ids == result.target_ids else replace(result, target_ids=ids)

    def _keep(
        self, scene: Scene, result: Result, previous: Result | None, present: Present
    ) -> Decision:
        switches = 0 if previous is None else result.switches_since(previous)
        self.switches += switches
        self.decision = Decision(scene, result, switches, self.targets.stamp)
        self._keys = present.keys
        self._has_news |= self.framing.note(scene, previous, result, self._now)
        self._has_news |= self.targets.tidy(self._now)
        return self.decision


def what_remains(earlier: Result, scene: Scene) -> Result:
    """The earlier pairs whose target and cameras are still in the scene, with nothing proven."""
    places = places_of(scene.cameras.ids)
    rows = places_of(earlier.target_ids)
    kept = {t: pair for t, pair in earlier.assignments.items() if places.keys() >= set(pair)}
    ids = scene.targets.ids
    pairs = [[places[c] for c in kept[t]] if t in kept else [UNTRACKED] * 2 for t in ids]
    angles, errors = (
        np.array([values[rows[t]] if t in kept else np.nan for t in ids])
        for values in (earlier.angles, earlier.errors)
    )
    return replace(
        earlier,
        pairs=np.array(pairs, dtype=int).reshape(-1, 2),
        angles=angles,
        errors=errors,
        bound=-OBJECTIVES[earlier.objective].sign * np.inf,
        optimal=False,
        reasons={name: SOLVE_FAILED for name in ids if name not in kept},
        camera_ids=scene.cameras.ids,
        target_ids=ids,
        warm_start=None,
    )
