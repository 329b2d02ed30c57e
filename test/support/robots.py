"""Robots that film people on a floor, with none of the package's own geometry or simulator."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros import Lens, Mount, Site, Tracker, TrackerSettings

FOCAL, SIZE = 1100.0, (1280, 720)
LENS, MAST = Lens(SIZE, FOCAL), (0.2, 0.0, 1.2)
DEGREE = math.radians(1)


def covariance(position=0.15, heading=DEGREE, others=0.0):
    """As a localiser in the plane states it."""
    return np.diag([position**2, position**2, others, others, others, heading**2])


def box_of(person, place, turn):
    """Of an upright cylinder at x and y, of that height and width, cut at the border; or None."""
    x, y, height, width = person
    turns = np.linspace(0, math.tau, 24)
    rim = np.column_stack([x + width / 2 * np.cos(turns), y + width / 2 * np.sin(turns)])
    points = [(*at, height / 2) for at in rim] + [(x, y, 0), (x, y, height)]
    ahead, left, up = turn.inv().apply(np.subtract(points, place)).T
    if ahead.min() < 0.1:
        return None
    pixels = np.subtract(SIZE, 1) / 2 - FOCAL * np.column_stack([left, up]) / ahead[:, None]
    low, high = np.clip([pixels.min(axis=0), pixels.max(axis=0)], 0, SIZE)
    return [*(low + high) / 2, *(high - low)] if (high > low).all() else None


class Floor:
    """`robots` has the x, y and heading in degrees of each, or a function of time for them."""

    def __init__(self, robots, seed=0, mount=None, **settings):
        self.robots, self.rng, self.time = robots, np.random.default_rng(seed), 0.0
        own = {'offset': MAST, 'assignable': False} | (mount or {})
        self.site = Site(tuple(Mount(name, **own) for name in robots))
        self.tracker = Tracker(self.site, TrackerSettings(**{'target_size': 1.7} | settings))
        self.errors = dict.fromkeys(robots, (0, 0, 0))  # what each adds to the pose that it reports
        self.stated = dict.fromkeys(robots)
        self.hidden = dict.fromkeys(robots, 0)  # the lower share of each box
        self.rocking = lambda name, time: (0, 0)  # pitch and roll in degrees

    def film(self, seconds, people):
        """`people` gives x, y, height and width of each, for a time. Keeps this run's fixes."""
        self.fixes, self.named = [], set()
        for _ in range(round(10 * seconds)):
            self.time = time = round(self.time + 0.1, 6)
            truth = np.reshape(people(time), (-1, 4))
            for name, pose in self.robots.items():
                self._report(name, pose(time) if callable(pose) else pose, truth)
            for found in self.tracker.update(time):
                centres = truth[:, :3] * [1, 1, 0.5]
                offs = np.linalg.norm(found.positions[:, None] - centres, axis=2)
                offs = offs.min(axis=1, initial=np.inf)
                self.fixes += zip(found.ids, offs, found.errors, strict=True)
            self.named |= {item for item in self.tracker.cameras().items() if item[1] != 'ok'}
        return self

    @property
    def ids(self):
        return {name for name, *_ in self.fixes}

    @property
    def offs(self):
        return np.array([off for _, off, _ in self.fixes])

    @property
    def claims(self):
        return np.array([claim for *_, claim in self.fixes])

    @property
    def ratio(self):
        return np.linalg.norm(self.offs) / np.linalg.norm(self.claims)

    def _report(self, name, pose, people):
        mount = next(mount for mount in self.site.mounts if mount.id == name)
        x, y, heading = np.add(pose, self.errors[name])
        turn = Rotation.from_euler('z', heading, degrees=True).as_quat()
        self.tracker.add_pose(self.time, name, (x, y), turn, self.stated[name])
        base = Rotation.from_euler('ZYX', [pose[2], *self.rocking(name, self.time)], degrees=True)
        place = base.apply(mount.offset) + [*pose[:2], 0]
        head = base * Rotation.from_quat(mount.orientation)
        boxes = np.reshape([b for own in people if (b := box_of(own, place, head))], (-1, 4))
        boxes += np.outer(boxes[:, 3] * self.hidden[name], [0, -0.5, 0, -1])
        self.tracker.add_image(
            self.time, name, abs(boxes + self.rng.normal(size=boxes.shape)), LENS
        )
