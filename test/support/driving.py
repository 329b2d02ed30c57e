"""Drive a `Loop` in simulated time, and remember what a listener to its nodes would."""

import math

import numpy as np

from foa_ros import Lens, Loop
from foa_ros.model.geometry import IDENTITY, in_3d
from foa_ros.model.observations import Poses, TimedInput
from support.masts import EPOCH, PLACES, SITE

LENS = Lens((1281, 721), 1100.0)


class Run:
    """Times count from `EPOCH`. Unless `rate` is given, all news is solved at once."""

    def __init__(self, site=SITE, tracker=False, **parameters):
        self.loop = Loop(site, tracker=tracker, **{'rate': 1e6} | parameters)
        self.step = self.decision = None
        self.commands, self.switches = {}, 0
        self.names, self.pans = [], []  # after each step

    def at(self, time, *inputs, may_fail=False):
        for item in inputs:
            self.loop.see(item)
        self.step = step = self.loop.step(EPOCH + time)
        assert may_fail or step.failure is None
        if step.decision:
            self.decision, self.switches = step.decision, self.switches + step.decision.switches
        self.commands |= step.commands
        self.names.append(self.decision and self.decision.result.target_ids)
        self.pans.append({camera: command.pan for camera, command in self.commands.items()})
        return self

    def feed(self, *inputs):
        for item in sorted(inputs, key=lambda item: item.time):
            self.at(item.time - EPOCH, item)
        return self

    @property
    def places(self):
        targets = self.decision.scene.targets
        return dict(zip(targets.ids, targets.positions.tolist(), strict=True))

    @property
    def pairs(self):
        return self.step.assignments

    @property
    def reasons(self):
        return self.decision.result.reasons

    def says(self, words):
        return any(words in warning for warning in self.step.warnings)


def posed(points, time, camera=None, latched=False, orientation=IDENTITY, kind='pose'):
    rows = in_3d(np.array(points, dtype=float)) if len(points) else np.empty((0, 3))
    poses = Poses(rows, np.tile(orientation, (len(rows), 1)).astype(float), 'map', kind=kind)
    return TimedInput(EPOCH + time, poses, camera, latched)


def angles_to(camera, point):
    x, y, z = np.subtract(point, PLACES.get(camera, camera))
    return math.atan2(y, x), math.atan2(z, math.hypot(x, y))


def pixels_of(camera, angles, points):
    """Where `LENS` shows the points, on a level head at that pan and tilt."""
    (pan, tilt), ways = angles, np.reshape(points, (-1, 3)) - PLACES.get(camera, camera)
    ahead = [math.cos(tilt) * math.cos(pan), math.cos(tilt) * math.sin(pan), math.sin(tilt)]
    right = [math.sin(pan), -math.cos(pan), 0.0]
    ways = ways[ways @ ahead > 0]
    offsets = 1100 * (ways @ np.array([right, np.cross(ahead, right)]).T) / (ways @ ahead)[:, None]
    return offsets[(np.abs(offsets) < (640, 360)).all(axis=1)] + (640, 360)
