"""A loop against a simulation, in one process and in simulated time, with its score."""

from collections.abc import Iterator

from foa_ros.control import Loop, Step
from foa_ros.model.observations import JointPositions, TimedInput
from foa_ros.sim.scorecard import Scorecard
from foa_ros.sim.sensing import Post
from foa_ros.sim.simulation import Moment, Simulation, orders_of

_TICKS = 2  # steps of the loop in each step of the simulator


class Trial:
    def __init__(self, simulation: Simulation, loop: Loop) -> None:
        self.simulation, self.loop, self._post = simulation, loop, Post()
        self.scorecard = Scorecard(by_name=simulation.settings.output == 'labelled')

    def run(self, seconds: float) -> Iterator[tuple[Moment, list[Step]]]:
        """Yields each step of the simulator, with the loop's steps that followed it."""
        period = 1 / self.simulation.settings.rate
        for _ in range(round(seconds / period)):
            moment = self.simulation.step(period)
            self.scorecard.add_truth(moment)
            self._post.send(moment.reports)
            yield moment, [self._step(moment.time + k * period / _TICKS) for k in range(_TICKS)]

    def figures(self, seconds: float) -> dict[str, float]:
        for _ in self.run(seconds):
            pass
        return self.scorecard.figures()

    def _step(self, now: float) -> Step:
        for report in self._post.due(now + 1e-9):
            self.loop.see(TimedInput(now, report.content, report.camera, topic=report.topic))
        if (step := self.loop.step(now)).failure:
            raise step.failure
        for fixes in step.fixes:
            self.scorecard.add_fixes(fixes.stamp, fixes.ids, fixes.positions, fixes.errors)
        if step.decision:
            self.simulation.obey(orders := orders_of(step.assignments))
            self.scorecard.add_orders(orders)
        for camera, command in step.commands.items():
            self.simulation.command(camera, JointPositions((), (command.pan, command.tilt)), now)
        return step
