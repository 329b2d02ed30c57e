"""Bearings, pixels and detections in; located targets and tracks out."""

from typing import cast

from sensor_msgs.msg import PointCloud2

from foa_ros.messages import clouds, inputs
from foa_ros.nodes.plumbing.inbox import Source
from foa_ros.nodes.plumbing.outgoing import cloud_of, header
from foa_ros.nodes.plumbing.sources import sources_of
from foa_ros.nodes.plumbing.track_frames import TrackFrames
from foa_ros.nodes.plumbing.track_outputs import TrackOutputs
from foa_ros.nodes.triangulator_node import TriangulatorNode
from foa_ros.tracking import Estimate, TrackerSettings


class TrackerNode(TriangulatorNode):
    """The triangulator, with the target topics and with the tracks in all their forms."""

    def __init__(self) -> None:
        super().__init__('tracker', TrackerSettings)
        self._tracks = self.create_publisher(PointCloud2, 'tracks', 10)
        self._sightings = self.create_publisher(PointCloud2, 'sightings', 1)
        self._contacts = self.create_publisher(PointCloud2, inputs.CONTACTS.name, 1)
        self._outputs, self._frames = TrackOutputs(self, self._faults), TrackFrames(self)

    def _sources(self) -> list[Source]:
        most = self._tracker.settings.max_targets
        return super()._sources() + sources_of(inputs.TARGETS, most, is_polled=True)

    def _publish(self, estimate: Estimate) -> None:
        super()._publish(estimate)
        if (tracks := estimate.tracks) is not None:
            head = header(tracks.frame, tracks.stamp)
            if contacts := estimate.contacts:
                self._contacts.publish(cloud_of(head, clouds.contact_columns(contacts)))
            self._tracks.publish(cloud_of(head, clouds.track_columns(tracks)))
            if estimate.sightings.cameras:
                self._sightings.publish(cloud_of(head, clouds.sighting_columns(estimate.sightings)))
            settings = cast(TrackerSettings, self._tracker.settings)
            self._outputs.publish(tracks, settings.target_size)
            self._frames.publish(tracks, settings.max_track_frames)
