"""Listen to a run, and keep what the figures and the pictures need."""

import math
from functools import partial
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Image, PointCloud2

from foa_ros.messages.reading import cloud_columns, origin_of
from foa_ros.model.site import Site
from foa_ros.nodes.simulated.gazebo_messages import vision
from foa_ros.sim.gazebo.bridge import ros_topics, truth_topic
from foa_ros.sim.gazebo.settings import CUE_SECONDS
from scripts.gazebo.scoring import Box, Fix, Record

PICTURES = 6
_DEPTH = 200


def _seconds(message: Any) -> float:
    return origin_of(message)[1] / 1e9


class Probe:
    """The scored time begins when the cue ends, and lasts `seconds`."""

    def __init__(self, node: Any, site: Site, pixels: int, seconds: float) -> None:
        self.record, self.now, self.start = Record(), 0.0, math.inf
        self.pictures: list[list[tuple[float, np.ndarray]]] = [[] for _ in site.mounts]
        self._radius, self._seconds = pixels / 2, seconds
        listen = node.create_subscription
        for k in range(len(site.targets)):
            listen(Odometry, truth_topic(k), partial(self._truth, k), _DEPTH)
        for k, topics in enumerate(ros_topics(site.mounts)):
            boxes = topics['detections']
            if vision:
                listen(vision.Detection2DArray, boxes, partial(self._detections, k), _DEPTH)
            else:
                points = f'{boxes.rpartition("/")[0]}/image_points'
                listen(PointCloud2, points, partial(self._image_points, k), _DEPTH)
            listen(Image, topics['detections_image'], partial(self._image, k), 1)
        listen(PointCloud2, 'target_points', self._cue, _DEPTH)
        listen(PointCloud2, 'located_targets', self._located, _DEPTH)

    @property
    def end(self) -> float:
        return self.start + self._seconds

    def _truth(self, target: int, message: Odometry) -> None:
        at, time = message.pose.pose.position, _seconds(message)
        self.record.truth[target].append((time, at.x, at.y, at.z))
        self.now = max(self.now, time)

    def _cue(self, message: PointCloud2) -> None:
        self.start = min(self.start, _seconds(message) + CUE_SECONDS)

    def _box(self, camera: int, message: Any, u: float, v: float, label: float) -> None:
        off_axis = math.hypot(u - self._radius, v - self._radius) / self._radius
        self.record.boxes.append(Box(_seconds(message), camera, int(label) - 1, off_axis))

    def _detections(self, camera: int, message: Any) -> None:
        for found in message.detections:
            centre, label = found.bbox.center.position, found.results[0].hypothesis.class_id
            self._box(camera, message, centre.x, centre.y, int(label))

    def _image_points(self, camera: int, message: PointCloud2) -> None:
        for u, v, label in np.frombuffer(message.data, '<f4').reshape(-1, 3).tolist():
            self._box(camera, message, u, v, label)

    def _located(self, message: PointCloud2) -> None:
        if message.width:
            columns = cloud_columns(message)
            for target, *at in zip(*(columns[k].tolist() for k in ('id', *'xyz')), strict=True):
                self.record.fixes.append(Fix(self.now, _seconds(message), int(target), tuple(at)))

    def _image(self, camera: int, message: Image) -> None:
        kept, time = self.pictures[camera], _seconds(message)
        due = self.start + self._seconds * len(kept) / (PICTURES - 1)
        if len(kept) < PICTURES and time >= due:
            pixels = np.frombuffer(message.data, np.uint8).reshape(message.height, message.width, 3)
            kept.append((time - self.start, pixels))
