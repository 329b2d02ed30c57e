"""The settings of the assigner, which are also its node's parameters."""

from dataclasses import dataclass

import numpy as np

from foa_ros.algorithms.solve import ALGORITHMS, default_objective
from foa_ros.model.objectives import OBJECTIVES
from foa_ros.model.settings import flag, keyword_only, one_of, real, text, whole
from foa_ros.tracking import TargetSettings


@dataclass(frozen=True)
class AssignerSettings(TargetSettings):
    objective: str = one_of(
        '', "What to optimise; empty takes the algorithm's default.", OBJECTIVES
    )
    algorithm: str = one_of('auto', 'How to solve.', ALGORITHMS)
    groups: int = whole(0, 'The k of `ptas`; 0 takes the largest that fits the time.')
    time_limit: float = real(
        0.0, 'Seconds for one solve; 0 picks one from the size of the scene.', high=60.0
    )
    stickiness: float = real(0.02, 'Share of the objective given up to avoid switches.', high=1.0)
    rate: float = real(20.0, 'The most solves a second.', low=0.001)
    max_range: float = real(0.0, 'Metres that no camera sees past; 0 is unlimited.')
    min_baseline: float = real(0.5, "Metres between a pair's cameras, or the site's if larger.")
    min_angle: float = real(
        0.02, "Radians that an angle keeps from 0 and π, or the site's if larger.", high=np.pi / 2
    )
    dead_band: float = real(0.002, 'Radians by which a joint must move for a new command.')
    camera_topics: bool = flag(True, 'False leaves out the outputs and service of each camera.')
    revisit: float = real(0.0, 'The longest wait of a target while cameras are scarce; 0 is off.')
    unknown_hides: bool = flag(False, 'Unknown cells of the `map` topic hide what is behind them.')
    look_around: bool = flag(False, 'Idle heads sweep their range, to find targets without a cue.')
    target_size: float = keyword_only(
        real(
            0.0, "A target's height in metres, for the zoom and the range; 0 is unknown.", high=1e4
        )
    )
    target_pixels: float = keyword_only(
        real(8.0, 'The least height in an image at which the detector serves.', 1.0, 2000.0)
    )
    cameras_per_target: int = keyword_only(
        whole(2, 'With more than two, idle heads join the pairs.', 2, 26)
    )
    event_log: str = keyword_only(text('', 'Path of a JSON Lines file that the events go to.'))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.algorithm == 'exact' and self.objective not in (
            '',
            only := default_objective('exact'),
        ):
            raise ValueError(f"algorithm 'exact' takes only the objective {only!r}")

    def seconds_for(self, targets: int) -> float:
        """The search carries on from frame to frame, so it needs little; the others start anew."""
        if self.time_limit:
            return self.time_limit
        if self.algorithm in ('auto', 'local_search', 'exact', 'interleave'):
            return float(np.clip(targets * 1e-4, 0.02, 0.08))
        return 1.0 if self.algorithm == 'milp' else 0.5
