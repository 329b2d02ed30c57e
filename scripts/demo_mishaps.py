"""What befalls the demo's cameras, and what the loop makes of it."""

from collections.abc import Callable
from typing import Any

from foa_ros.sim.scorecard import WARM_UP
from scripts.demo_animation import Snapshot

_FOG, _KNOCK = WARM_UP + 2.0, 20.0  # seconds


class Mishaps:
    """Fog blinds one busy camera, and later another is knocked. `change` sets the simulator."""

    def __init__(self, change: Callable[..., Any]) -> None:
        self._change, self._target = change, ''
        self._cameras: dict[str, str] = {}
        self._told: set[tuple[str, str]] = set()
        self.times: dict[str, float] = {}

    def follow(self, shot: Snapshot) -> None:
        self._fog(shot)
        self._knock(shot)

    def _fog(self, shot: Snapshot) -> None:
        pairs = shot.result.assignments
        if camera := self._cameras.get('fog'):
            own = next((target for target, pair in pairs.items() if camera in pair), None)
            if (state := shot.states.get(camera, 'ok')) in ('ok', 'calibrating'):
                self._target = own or self._target
            else:
                self._tell('fog', 'named', f'camera_states says that {camera} is {state}', shot)
                if own != self._target and (pair := pairs.get(self._target)):
                    self._tell('fog', 'covered', f'{" and ".join(pair)} watch {self._target}', shot)
        elif shot.time >= _FOG and pairs:
            self._target = min(pairs)
            self._change(blind_cameras=[camera := pairs[self._target][0]])
            self._begin('fog', camera, f'fog blinds {camera}, which watches {self._target}', shot)

    def _knock(self, shot: Snapshot) -> None:
        busy = (camera for pair in shot.result.assignments.values() for camera in pair)
        if camera := self._cameras.get('knock'):
            if (state := shot.states.get(camera, 'ok')) != 'ok':
                self._tell('knock', 'noticed', f'camera_states says that {camera} is {state}', shot)
            elif ('knock', 'noticed') in self._told:
                self._tell('knock', 'learnt', f'{camera} is ok again', shot)
        elif shot.time >= _KNOCK and (well := [c for c in busy if shot.states.get(c) == 'ok']):
            self._change(knocked_cameras=well[:1])
            self._begin('knock', well[0], f'a knock turns {well[0]} by 1°', shot)

    def _begin(self, mishap: str, camera: str, words: str, shot: Snapshot) -> None:
        self._cameras[mishap], self.times[mishap] = camera, shot.time
        print(f'\n{shot.time:4.1f} s: {words}.')

    def _tell(self, mishap: str, step: str, words: str, shot: Snapshot) -> None:
        if (mishap, step) not in self._told:
            self._told.add((mishap, step))
            print(
                f'{shot.time:4.1f} s: {step} after {shot.time - self.times[mishap]:.1f} s: {words}.'
            )
