"""The simulated robots as a fleet in Nav2's layout: wheel odometry, and AMCL on top of it."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from foa_ros.model.geometry import quaternions_of
from foa_ros.model.observations import FrameLinks, Poses
from foa_ros.sim.sensing import Report
from foa_ros.sim.simulation import Moment, Simulation

# AMCL's defaults: the motion after which it updates, and by how much it dates its tf ahead.
_UPDATE_METRES, _UPDATE_RADIANS, _AHEAD = 0.25, 0.2, 10**9
_SLIP = np.array([1e-4, 1e-4, 0.0, 0.0, 0.0, 1e-6])  # the variances that a metre adds to odometry


class _Planar(NamedTuple):
    place: complex
    yaw: float

    @classmethod
    def of(cls, pose: Poses) -> '_Planar':
        return cls(complex(*pose.positions[0, :2]), 2 * math.atan2(*pose.orientations[0, 2:]))

    def then(self, inner: '_Planar') -> '_Planar':
        return _Planar(self.place + inner.place * cmath.rect(1, self.yaw), self.yaw + inner.yaw)

    def inverse(self) -> '_Planar':
        return _Planar(-self.place * cmath.rect(1, -self.yaw), -self.yaw)

    def pose(self, frame: str, stamp: int, child_frame: str) -> Poses:
        place = np.array([[self.place.real, self.place.imag, 0.0]])
        return Poses(place, quaternions_of(np.array([self.yaw])), frame, stamp, child_frame)


_ORIGIN = _Planar(0j, 0.0)


@dataclass
class _Robot:
    truth: _Planar
    odometry: _Planar = _ORIGIN
    driven: float = 0.0  # metres
    updated_at: _Planar | None = None  # the odometry at AMCL's last update
    correction: _Planar = _ORIGIN  # `odom` in the map

    def drive(self, truth: _Planar, rng: np.random.Generator) -> None:
        step = self.truth.inverse().then(truth)
        x, y, *_, yaw = rng.normal(0, np.sqrt(_SLIP * abs(step.place))).tolist()
        self.odometry = self.odometry.then(step).then(_Planar(complex(x, y), yaw))
        self.truth, self.driven = truth, self.driven + abs(step.place)

    @property
    def has_moved(self) -> bool:
        if self.updated_at is None:
            return True
        step = self.updated_at.inverse().then(self.odometry)
        return abs(step.place) > _UPDATE_METRES or abs(step.yaw) > _UPDATE_RADIANS


class Nav2Robots:
    """Without tf nothing can place odometry between AMCL's poses, so those come at every step."""

    def __init__(self, simulation: Simulation, has_tf: bool, has_boxes: bool) -> None:
        self._simulation, self._has_tf = simulation, has_tf
        self._renamed = {'image_points': 'detections'} if has_boxes else {}
        self._rng = np.random.default_rng([simulation.settings.seed, 9])
        self._robots = {camera: _Robot(truth) for camera, truth in self._truths()}

    def topics(self, others: list[str]) -> list[str]:
        """Of each robot, given those of a camera that is on none."""
        renamed = [self._renamed.get(topic, topic) for topic in others]
        return [*renamed, 'odom', 'amcl_pose', *['tf'] * self._has_tf]

    def reports(self, moment: Moment) -> list[Report]:
        """Those of a step, as such robots send them. Call it after every step."""
        for camera, truth in self._truths():
            self._robots[camera].drive(truth, self._rng)
            if camera in self._simulation.settings.failed_cameras:
                self._robots[camera].updated_at = None  # AMCL starts anew with it
        sent: list[Report] = []
        for report in moment.reports:
            if report.topic == 'pose':
                sent += self._localised(report)
            else:
                sent.append(report._replace(topic=self._renamed.get(report.topic, report.topic)))
        return sent

    def _truths(self) -> Iterator[tuple[str, _Planar]]:
        robots = self._simulation.robots
        assert robots
        truths = map(_Planar, (robots.places @ [1, 1j]).tolist(), robots.yaws.tolist())
        return zip(self._simulation.camera_ids, truths, strict=True)

    def _localised(self, report: Report) -> Iterator[Report]:
        pose, robot = report.content, self._robots[report.camera or '']
        assert isinstance(pose, Poses)
        if robot.has_moved or not self._has_tf:
            robot.updated_at = robot.odometry
            robot.correction = _Planar.of(pose).then(robot.odometry.inverse())
            yield report._replace(topic='amcl_pose')
        odometry = robot.odometry.pose('odom', pose.stamp, 'base_link')
        if self._has_tf:
            links = robot.correction.pose(pose.frame, pose.stamp + _AHEAD, 'odom'), odometry
            yield report._replace(topic='tf', content=FrameLinks(links))
        stated = replace(odometry, covariances=np.diag(_SLIP * robot.driven)[None])
        yield report._replace(topic='odom', content=stated)
