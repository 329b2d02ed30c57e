"""Fixed cameras that are not quite as their site says, with none of the package's own geometry."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros import Lens, Site, Tracker, TrackerSettings
from support.filming import NOISE, mounted, site_of

LENS = Lens((1920, 1080), 900.0)


class Crooked:
    """`errors` (yaw, pitch and roll in degrees), `shifts`, `lags` and `scales` are the truth.

    `slow` gives each camera's further error of pan and tilt at a time. `stated` goes to each mount.
    """

    def __init__(self, cameras, paths, seed=0, output='labelled', stated=None, **settings):
        (self.places, self.yaws), self.paths, self.output = cameras, paths, output
        self.site = Site([replace(mount, **stated or {}) for mount in site_of(cameras).mounts])
        self.tracker = Tracker(self.site, TrackerSettings(**settings))
        self.errors, self.shifts = np.zeros((2, len(self.yaws), 3))
        self.lags, self.scales = np.zeros(len(self.yaws)), np.ones(len(self.yaws))
        self.slow, self.cue = lambda _: np.zeros((len(self.yaws), 2)), None
        self.rng, self.time, self.noise = np.random.default_rng(seed), 1.0, NOISE
        self.phases, self.absent = np.zeros(len(self.yaws)), ()
        self.start_scoring()

    def start_scoring(self):
        self.offs, self.claims, self.named, self._chances, self._located = [], [], {}, 0, 0
        return self

    def film(self, seconds, rate=10):
        for _ in range(round(seconds * rate)):
            self.time += 1 / rate
            turns, slow = mounted(self.yaws, self.errors).as_matrix(), self.slow(self.time)
            for camera, turn in enumerate(turns):
                if camera not in self.absent:
                    self._expose(camera, self.time - self.phases[camera] / rate, turn, slow[camera])
            if self.cue:
                self.cue(self.tracker, self.time)
            self._score(self.tracker.update(self.time))
        return self

    def _expose(self, camera, stamp, turn, slow):
        place = self.places[camera] + self.shifts[camera]
        x, y, z = ((self.paths(stamp + self.lags[camera]) - place) @ turn).T
        angles = np.array([np.arctan2(y, x), -np.arctan2(z, np.hypot(x, y))]).T
        angles += slow + self.noise * self.rng.normal(size=angles.shape)
        ways = Rotation.from_euler('ZY', angles).apply([1, 0, 0])
        if self.output == 'pixels':
            pixels = LENS.centre - LENS.focal * self.scales[camera] * ways[:, 1:] / ways[:, :1]
            self.tracker.add_image(stamp, f'c{camera}', pixels, LENS)
            return
        for target, way in enumerate(ways):
            label = f't{target}' * (self.output == 'labelled')
            self.tracker.add_bearing(stamp, f'c{camera}', way, label)

    def _score(self, groups):
        located = set()
        for fixes in groups:
            apart = np.linalg.norm(fixes.positions[:, None] - self.paths(fixes.stamp / 1e9), axis=2)
            self.offs += apart.min(axis=1).tolist()
            self.claims += fixes.errors.tolist()
            located |= {*apart.argmin(axis=1)[apart.min(axis=1) < 0.5]}
        self._chances += len(self.paths(self.time))
        self._located += len(located)
        self.named |= {c: state for c, state in self.tracker.cameras().items() if state != 'ok'}

    @property
    def located(self):
        return self._located / self._chances

    @property
    def ratio(self):
        """Of the true error to the claimed one."""
        return np.sqrt(np.mean(np.square(np.divide(self.offs, self.claims))))

    @property
    def false_share(self):
        return np.mean(np.greater(self.offs, 3 * np.array(self.claims)))

    def learnt(self, *keys):
        """Values and their σ, by camera and key."""
        rows = [self.tracker.corrections()[mount.id] for mount in self.site.mounts]
        return (np.array([[row[k + end] for k in keys] for row in rows]) for end in ('', '_sigma'))
