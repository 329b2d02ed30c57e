"""The settings of the tracker, which are also its node's parameters."""

from dataclasses import dataclass

import numpy as np

from foa_ros.fleet.settings import FleetSettings, ImageSettings
from foa_ros.model.settings import flag, keyword_only, real, text, whole
from foa_ros.model.site import MOST_MOUNT_ERROR
from foa_ros.tracking.state.kalman import DEFAULT_MAX_SPEED


@dataclass(frozen=True)
class TargetSettings(FleetSettings):
    """What every node that follows targets needs."""

    target_timeout: float = real(1.0, 'Seconds without detection before a target is lost.', 0.001)
    association_gate: float = real(
        5.0, 'Metres from its predicted place within which a target keeps its id.', 1e-6, 1e12
    )
    merge_distance: float = real(
        0.0, 'Metres within which two detections of one message are one target.', high=1e12
    )
    max_speed: float = real(
        DEFAULT_MAX_SPEED, 'Metres a second that the fastest targets reach.', 1e-3, 1e4
    )
    max_targets: int = whole(5000, 'The most tracks; a message with more is refused.', low=1)

    def check_count(self, count: int, what: str) -> None:
        if count > self.max_targets:
            raise ValueError(f'{count} {what} are more than max_targets = {self.max_targets}')


@dataclass(frozen=True)
class TriangulatorSettings(ImageSettings, TargetSettings):
    min_angle: float = real(
        0.01, 'Radians from parallel below which rays are refused.', high=np.pi / 2
    )
    window: float = real(
        1.0,
        'Seconds at most between bearings that locate a target together.',
        high=3600.0,
    )
    self_calibrate: bool = keyword_only(
        flag(True, "Learn the cameras' errors while tracking; false believes the site.")
    )
    mount_doubt: float = keyword_only(
        real(0.0, 'Radians, for cameras that state no `mount_error_deg`.', high=MOST_MOUNT_ERROR)
    )
    state_file: str = keyword_only(text('', 'Path of a JSON file that keeps what was learnt.'))


@dataclass(frozen=True)
class TrackerSettings(TriangulatorSettings):
    """Takes the parameters of `tracker_node` as keywords, with the same defaults."""

    max_track_frames: int = keyword_only(
        whole(1000, 'The most targets that get a tf frame in one run; 0 gives none.')
    )
