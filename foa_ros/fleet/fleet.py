"""Camera poses in any frame, at any time, kept as the fleet that is alive now."""

import numpy as np

from foa_ros.fleet.camera_table import CameraTable
from foa_ros.fleet.frames import Frames, Lookup
from foa_ros.fleet.settings import FleetSettings
from foa_ros.fleet.timeline import Timeline
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Poses, Recording
from foa_ros.model.scene import Cameras
from foa_ros.model.site import Site


class Fleet:
    """Input that cannot be used at all raises a ValueError; a bad item is counted in `faults`."""

    def __init__(
        self, settings: FleetSettings, site: Site, faults: Faults, lookup: Lookup | None = None
    ) -> None:
        self.settings, self.site, self.faults, self._lookup = settings, site, faults, lookup
        self.frames = Frames(settings.frame_id, faults, lookup)
        self.table = CameraTable(site, settings.camera_ids, faults)
        self.timeline = Timeline(faults)

    def under(self, settings: FleetSettings, site: Site) -> 'Fleet':
        """This fleet with new settings, or another that keeps what still holds."""
        is_same_frame = settings.frame_id == self.settings.frame_id
        if is_same_frame and site is self.site and settings.camera_ids == self.settings.camera_ids:
            self.settings = settings
            return self
        fleet = Fleet(settings, site, self.faults, self._lookup)
        fleet.timeline = self.timeline
        if is_same_frame:
            fleet.table.take_over(self.table)
        return fleet

    def see(self, item: Recording) -> bool:
        """Whether the fleet changed."""
        poses = item.content
        assert isinstance(poses, Poses)
        if len(poses.positions) > (most := self.settings.max_cameras):
            raise ValueError(f'{len(poses.positions)} poses are more than max_cameras = {most}')
        now = self.timeline.at(item.time)
        return self.table.update(self.frames.poses(poses), item.camera, now, item.latched)

    def expire(self, clock: float) -> bool:
        return self.table.expire(self.timeline.at(clock), self.settings.camera_timeout)

    def cameras(self, max_range: float = np.inf) -> Cameras:
        return self.table.cameras(max_range, self.settings.bearing_noise)
