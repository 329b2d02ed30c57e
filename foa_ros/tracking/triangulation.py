"""Locate targets from labelled bearings."""

import zlib
from collections import Counter
from dataclasses import dataclass

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.geometry import rotation_matrices
from foa_ros.model.scene import Cameras

PARALLEL = 'parallel_rays'
BEHIND = 'rays_meeting_behind'
UNKNOWN_CAMERA = 'rays_without_camera_pose'
_MAX_WAITING = 20_000
_MAX_AGE = 2.0  # seconds for which a bearing waits for a partner


class NoFixError(ValueError):
    """The rays do not locate a point; the message is PARALLEL or BEHIND."""


@dataclass(frozen=True)
class Fix:
    position: Floats
    error: float  # predicted RMS position error in the rays' plane, in metres


def triangulate(origins: Floats, directions: Floats, noise: Floats, min_angle: float) -> Fix:
    """Weighted least squares over two or more rays with unit directions."""
    widest_sine = np.sqrt(max(1 - np.abs(directions @ directions.T).min() ** 2, 0.0))
    if widest_sine < max(np.sin(min_angle), 1e-6):
        raise NoFixError(PARALLEL)
    across = np.eye(3) - directions[:, :, None] * directions[:, None]
    offsets, weights = origins - origins[0], np.ones(len(origins))
    # How far a ray is off depends on the distance, which the first pass finds.
    for _ in range(2):
        information = np.einsum('k,kij->ij', weights, across)
        point = np.linalg.solve(information, np.einsum('k,kij,kj->i', weights, across, offsets))
        distances = np.einsum('ki,ki->k', point - offsets, directions)
        if distances.min() <= 1e-6 * np.abs(distances).max():
            raise NoFixError(BEHIND)
        weights = (noise * distances) ** -2.0
    # The best known of the three axes is the one across the rays' plane.
    in_plane = np.linalg.eigvalsh(np.einsum('k,kij->ij', weights, across))[:2]
    if in_plane[0] <= 0:
        raise NoFixError(PARALLEL)
    return Fix(origins[0] + point, float(np.sqrt((1 / in_plane).sum())))


def target_number(name: str) -> int:
    """The `id` of a target in a cloud: k for `target_<k>` or `<k>`, and else a hash of the name."""
    digits = name.removeprefix('target_')
    if digits.isascii() and digits.isdecimal() and len(digits) <= 10 and int(digits) < 2**32:
        return int(digits)
    return zlib.crc32(name.encode())


class Triangulator:
    """Holds each camera's newest bearing on each target until another camera's joins it."""

    def __init__(self) -> None:
        self._bearings: dict[str, dict[str, tuple[float, Floats]]] = {}
        self._fresh: set[str] = set()
        self.refusals: Counter[str] = Counter()

    def add(self, camera: str, target: str, direction: Floats, time: float) -> None:
        """`direction` is in the camera's own frame, and of any length."""
        length = np.hypot.reduce(direction)
        if not (camera and target and 0 < length < np.inf):
            raise ValueError('a bearing needs a camera, a target and a finite direction')
        if len(self._bearings) >= _MAX_WAITING and target not in self._bearings:
            raise ValueError(f'more than {_MAX_WAITING} targets wait for a second bearing')
        self._bearings.setdefault(target, {})[camera] = time, direction / length
        self._fresh.add(target)

    def locate(
        self, cameras: Cameras, now: float, window: float, min_angle: float
    ) -> dict[str, Fix]:
        """The targets with a new bearing, from the bearings within `window` of their newest."""
        index = {name: place for place, name in enumerate(cameras.ids)}
        rotations, fixes = rotation_matrices(cameras.orientations), {}
        self._bearings = {
            target: recent
            for target, bearings in self._bearings.items()
            if (recent := {c: b for c, b in bearings.items() if abs(now - b[0]) <= _MAX_AGE})
        }
        for target in sorted(self._fresh & self._bearings.keys()):
            bearings = self._bearings[target]
            newest = max(time for time, _ in bearings.values())
            self.refusals[UNKNOWN_CAMERA] += len(bearings.keys() - index.keys())
            names = [
                c for c, (time, _) in bearings.items() if c in index and newest - time <= window
            ]
            if len(names) < 2:
                continue
            places = [index[name] for name in names]
            directions = np.einsum('kij,kj->ki', rotations[places], [bearings[c][1] for c in names])
            try:
                fixes[target] = triangulate(
                    cameras.positions[places], directions, cameras.bearing_noise[places], min_angle
                )
            except NoFixError as refusal:
                self.refusals[str(refusal)] += 1
        self._fresh.clear()
        return fixes
