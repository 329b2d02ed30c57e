"""The assigner's logic, shared by its node and by `foa replay`. Time is always an argument."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from foa_ros.algorithms.solve import solve
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.frames import Lookup
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Detections, Poses, Recording
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene
from foa_ros.model.site import Site
from foa_ros.tracking.settings import AssignerSettings
from foa_ros.tracking.target_table import TargetRules, TargetTable


@dataclass(frozen=True)
class Decision:
    scene: Scene
    result: Result
    switches: int  # cameras taken off a target that is still there
    stamp: int  # of the newest detections, in nanoseconds


class Assigner:
    """Input that cannot be used at all raises a ValueError; a bad item is counted in `faults`."""

    def __init__(
        self, settings: AssignerSettings, site: Site, faults: Faults, lookup: Lookup | None = None
    ) -> None:
        self.settings, self.faults = settings, faults
        self.fleet = Fleet(settings, site, faults, lookup)
        self.decision: Decision | None = None
        self._targets = TargetTable(faults)
        self.solves = self.switches = self._stamp = 0
        self._has_news = False

    def configure(self, settings: AssignerSettings, site: Site) -> None:
        if settings.frame_id != self.settings.frame_id:
            self._targets = TargetTable(self.faults)
        self.settings, self.fleet = settings, self.fleet.under(settings, site)
        self._has_news = True

    def see(self, item: Recording) -> None:
        if isinstance(item.content, Poses):
            self._has_news |= self.fleet.see(item)
        else:
            self._see_targets(item.content, item.time)

    def _see_targets(self, detections: Detections, clock: float) -> None:
        settings, count = self.settings, len(detections.positions)
        if count > settings.max_targets:
            raise ValueError(
                f'{count} detections are more than max_targets = {settings.max_targets}'
            )
        rules = TargetRules(
            settings.target_timeout, settings.association_gate, settings.max_targets
        )
        now = self.fleet.timeline.at(clock)
        self._targets.update(self.fleet.frames.detections(detections), now, rules)
        self._stamp, self._has_news = detections.stamp, True

    def has_news(self, clock: float) -> bool:
        """Whether anything arrived, or timed out by now, since the last decision."""
        self._has_news |= self.fleet.expire(clock)
        now = self.fleet.timeline.at(clock)
        self._has_news |= self._targets.expire(now, self.settings.target_timeout)
        return self._has_news

    def decide(self, announce: Callable[[Scene, Result, int], None] | None = None) -> Decision:
        """If this raises, the last pairs that were announced stand.

        `announce` gets the scene, the final pairs and the stamp before the bound is proven.
        """
        settings, site = self.settings, self.fleet.site
        self._has_news = False
        self.solves += 1
        scene = Scene(
            self.fleet.cameras(settings.max_range or np.inf),
            self._targets.targets(),
            min_baseline=max(settings.min_baseline, site.min_baseline or 0.0),
            min_angle=max(settings.min_angle, site.min_angle or 0.0),
            walls=site.walls,
        )
        previous = None if self.decision is None else self.decision.result
        results: list[Result] = []

        def on_pairs(early: Result) -> None:
            results.append(early)
            if announce is not None:
                announce(scene, early, self._stamp)

        try:
            proven = solve(
                scene,
                settings.objective or None,
                settings.algorithm,
                time_limit=settings.seconds_for(len(scene.targets)),
                seed=self.solves,  # the same seed would try the same moves in every frame
                groups=settings.groups or None,
                previous=previous,
                stickiness=settings.stickiness,
                on_pairs=on_pairs,
            )
        except Exception:
            if results:
                self._keep(scene, results[0])
            raise
        return self._keep(scene, proven)

    def _keep(self, scene: Scene, result: Result) -> Decision:
        switches = 0 if self.decision is None else result.switches_since(self.decision.result)
        self.switches += switches
        self.decision = Decision(scene, result, switches, self._stamp)
        return self.decision
