"""A loop against a simulation, in one process and in simulated time, with its score."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from foa_ros.control import Loop, Step
from foa_ros.model.camera_states import HELD, OK
from foa_ros.model.observations import JointPositions, TimedInput
from foa_ros.sim.scorecard import Scorecard
from foa_ros.sim.sensing import Post
from foa_ros.sim.simulation import Moment, Simulation, orders_of

_TICKS = 2  # steps of the loop in each step of the simulator


class Trial:
    def __init__(self, simulation: Simulation, loop: Loop) -> None:
        self.simulation, self.loop, self._post = simulation, loop, Post()
        self.scorecard = Scorecard.of(simulation.settings)
        self.named: dict[str, str] = {}  # the last state of each camera that was ever unwell

    def run(self, seconds: float) -> Iterator[tuple[Moment, list[Step]]]:
        """Yields each step of the simulator, with the loop's steps that followed it."""
        period = 1 / self.simulation.settings.rate
        for _ in range(round(seconds / period)):
            moment = self.simulation.step(period)
            self.scorecard.add_truth(moment)
            self._post.send(moment.reports)
            yield moment, [self._step(moment.time + k * period / _TICKS) for k in range(_TICKS)]

    def change(self, **settings: Any) -> None:
        """Of the simulator, such as a fault."""
        self.simulation.settings = replace(self.simulation.settings, **settings)

    def figures(self, seconds: float) -> dict[str, float]:
        for _ in self.run(seconds):
            pass
        return self.scorecard.figures()

    def _step(self, now: float) -> Step:
        settings = self.simulation.settings
        for _, topic, content, camera in () if settings.stalled else self._post.due(now + 1e-9):
            is_latched = settings.latched_joints and topic == 'joint_states'
            self.loop.see(TimedInput(now, content, camera, is_latched, topic))
        if (step := self.loop.step(now)).failure:
            raise step.failure
        self.named |= {c: state for c, state in step.cameras.items() if state not in (OK, HELD)}
        for fixes in step.fixes:
            self.scorecard.add_fixes(fixes.stamp, fixes.ids, fixes.positions, fixes.errors)
        orders = orders_of(step.assignments)
        self.simulation.obey({**step.singles, **orders})
        if step.decision:
            self.scorecard.add_orders(orders)
        for camera, command in step.commands.items():
            self.simulation.command(camera, JointPositions((), (command.pan, command.tilt)), now)
            if command.view is not None:
                self.simulation.zoom(camera, command.view, now)
        return step
