"""Cameras that film known paths, with none of the package's own geometry or simulator."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.model.site import Mount, Site

NOISE = 1e-3


def ring(count=4, height=5.0, radius=40.0):
    """Positions, and the yaws in degrees that face the middle."""
    turns = 2 * np.pi * np.arange(count) / count + 0.3
    points = np.column_stack([radius * np.cos(turns), radius * np.sin(turns), [height] * count])
    return points.round(3), (np.degrees(turns) - 180).round(1)


def line(count=4):
    return np.array([[20.0 * k - 30, -70.0, 5.0] for k in range(count)]), np.full(count, 90.0)


def walkers(count=3, seed=0, speed=3.0, height=1.0):
    """A function from a time to the positions of targets that go round in circles."""
    rng = np.random.default_rng(seed)
    centres, phases = rng.uniform(-14, 14, (count, 2)), rng.uniform(0, 7, count)
    heights = height * rng.uniform(0.5, 3, count)

    def at(time):
        turns = phases + time * speed / 8 * (-1) ** np.arange(count)
        return np.column_stack(
            [centres + 8 * np.column_stack([np.cos(turns), np.sin(turns)]), heights]
        )

    return at


def wanderers(count=1, seed=0, climb=0.0):
    """As `walkers`, on paths that never repeat. With a `climb` they fly."""
    rng = np.random.default_rng(seed)
    paces, phases = rng.uniform(0.1, 0.5, (count, 3, 4)), rng.uniform(0, 7, (count, 3, 4))
    middle = [0, 0, 1 + 3 * climb]
    return lambda time: middle + np.sin(paces * time + phases).sum(axis=2) * [8, 8, 0.4 * climb]


def mounted(yaws, errors=0.0):
    """`errors` are yaw, pitch and roll in degrees."""
    return Rotation.from_euler('ZYX', np.outer(yaws, [1, 0, 0]) + errors, degrees=True)


def site_of(cameras):
    rows = enumerate(zip(cameras[0].tolist(), mounted(cameras[1]).as_quat().tolist(), strict=True))
    return Site(tuple(Mount(f'c{k}', tuple(at), tuple(q), assignable=False) for k, (at, q) in rows))


def film(cameras, paths, seconds, rate=4, errors=0.0, late=0.0, false=0.0, found=1.0, seed=0):
    """Rows of time, camera, pan, tilt and target. `late` is what each stamp should have added.

    A false bearing takes the place of a true one, under its name.
    """
    rng, (positions, yaws), rows = np.random.default_rng(seed), cameras, []
    turns, lags = mounted(yaws, errors).as_matrix(), np.broadcast_to(late, len(yaws))
    for time in np.arange(seconds * rate) / rate:
        for camera, position in enumerate(positions):
            x, y, z = ((paths(time + lags[camera]) - position) @ turns[camera]).T
            angles = np.array([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T
            spread = np.where(rng.random((len(x), 1)) < false, 0.15, NOISE)
            angles += spread * rng.normal(size=angles.shape) * [1, z.any()]
            for target in np.flatnonzero(rng.random(len(x)) < found):
                rows.append(
                    (float(time), f'c{camera}', *np.degrees(angles[target]).tolist(), f't{target}')
                )
    return rows


def direction(pan, tilt):
    pan, tilt = np.radians([pan, tilt])
    return [np.cos(pan) * np.cos(tilt), np.sin(pan) * np.cos(tilt), np.sin(tilt)]


def write_table(path, rows, header='time,camera,pan_deg,tilt_deg,target'):
    """With as many columns as the header has."""
    lines = [','.join(map(str, row[: header.count(',') + 1])) for row in rows]
    Path(path).write_text('\n'.join([header, *lines]) + '\n')


def write_site(path, cameras):
    rows = enumerate(zip(cameras[0].tolist(), cameras[1].tolist(), strict=True))
    lines = [f'  - {{id: c{k}, position: {at}, yaw_deg: {yaw}}}' for k, (at, yaw) in rows]
    Path(path).write_text('\n'.join(['# surveyed in May', 'cameras:', *lines]) + '\n')
