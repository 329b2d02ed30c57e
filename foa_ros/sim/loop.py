"""Simulator, tracker and assigner in one process, in simulated time, paced as their nodes are."""

import heapq
from collections.abc import Iterator
from itertools import count

from foa_ros.control.assigner import Assigner
from foa_ros.model.observations import Detections, JointPositions, Poses, TimedInput
from foa_ros.sim.scorecard import Scorecard
from foa_ros.sim.sensing import Report
from foa_ros.sim.simulation import Moment, Simulation
from foa_ros.tracking.tracker import Tracker

_TICKS = 2  # of the tracker and the heads' commands in each step of the simulator


class Loop:
    def __init__(self, simulation: Simulation, tracker: Tracker, assigner: Assigner) -> None:
        self.simulation, self.tracker, self.assigner = simulation, tracker, assigner
        self.scorecard = Scorecard(by_name=simulation.settings.output == 'labelled')
        self._on_the_way: list[tuple[float, int, Report]] = []
        self._order = count()

    def run(self, seconds: float) -> Iterator[Moment]:
        """Yields after each step of the simulator."""
        period = 1 / self.simulation.settings.rate
        for _ in range(round(seconds / period)):
            moment = self.simulation.step(period)
            self.scorecard.add_truth(moment)
            for report in moment.reports:
                heapq.heappush(self._on_the_way, (report.due, next(self._order), report))
            for tick in range(_TICKS):
                now = moment.time + tick * period / _TICKS
                self._track(now)
                self._assign(now, has_tracks=tick == 0)
            yield moment

    def figures(self, seconds: float) -> dict[str, float]:
        for _ in self.run(seconds):
            pass
        return self.scorecard.figures()

    def _track(self, now: float) -> None:
        while self._on_the_way and self._on_the_way[0][0] <= now + 1e-9:
            report = heapq.heappop(self._on_the_way)[2]
            item = TimedInput(now, report.content, report.camera, topic=report.topic)
            self.tracker.see(item)
            if isinstance(item.content, Detections | Poses | JointPositions):
                self.assigner.see(item)
        for fixes in self.tracker.update(now):
            self.scorecard.add_fixes(fixes.stamp, fixes.ids, fixes.positions, fixes.errors)

    def _assign(self, now: float, has_tracks: bool) -> None:
        assigner = self.assigner
        if has_tracks:
            assigner.see(TimedInput(now, self.tracker.tracks(now), topic='tracks'))
            assigner.see(TimedInput(now, self.tracker.sightings()))
        if assigner.has_news(now):
            pairs = assigner.decide().result.assignments
            orders = {camera: target for target, pair in pairs.items() for camera in pair}
            self.simulation.obey(orders)
            self.scorecard.add_orders(orders)
        for camera in assigner.steer(now):
            head = assigner.steering.heads[camera]
            command = JointPositions(head.mount.joints.names, head.positions() or ())
            self.simulation.command(camera, command, now)
