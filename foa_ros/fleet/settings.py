"""The settings that every node with cameras shares."""

from dataclasses import dataclass

import numpy as np

from foa_ros.fleet.frames import plain_name
from foa_ros.model.scene import DEFAULT_BEARING_NOISE
from foa_ros.model.settings import Settings, keyword_only, names, real, text, whole


@dataclass(frozen=True)
class FleetSettings(Settings):
    """Where the cameras are, and how far their clocks are trusted."""

    frame_id: str = text('map', 'The frame of all output, and of the site file.')
    site: str = text('', 'Path of a site file with fixed cameras, limits and walls.')
    camera_ids: tuple[str, ...] = names(
        'Names of the poses in `camera_poses`; each may also report on its own topics.'
    )
    camera_timeout: float = real(2.0, 'Seconds of silence before a camera is dropped.', low=0.001)
    bearing_noise: float = real(
        DEFAULT_BEARING_NOISE, 'Radians, for cameras whose site entry states none.', 1e-9, np.pi
    )
    max_cameras: int = whole(20_000, 'A message with more poses is refused.', low=1)
    max_delay: float = real(
        2.0, 'Seconds in the past up to which a stamp is believed.', 0.01, 600.0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not plain_name(self.frame_id):
            raise ValueError('frame_id must not be empty')


@dataclass(frozen=True)
class ImageSettings(Settings):
    """Which of a detector's boxes count, and for what."""

    min_score: float = real(0.0, 'A box with a lower score is left out.')
    classes: tuple[str, ...] = names('The classes of the boxes that count; empty takes all.')
    max_detections: int = whole(200, 'An image with more detections is refused.', 1, 2000)
    target_size: float = keyword_only(
        real(0.0, "A target's height in metres, for a range from its box; 0 is unknown.", high=1e4)
    )

    def check_frame(self, count: int, what: str) -> None:
        if count > self.max_detections:
            raise ValueError(f'{count} {what} are over max_detections = {self.max_detections}')
