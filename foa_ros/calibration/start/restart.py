"""The site and the inputs from which the fine fit can begin, however wrong the given site was."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.calibration.evidence import AHEAD, believable, frame_of
from foa_ros.calibration.start.consensus import View, support_of
from foa_ros.calibration.start.growth import Group, Search
from foa_ros.calibration.start.recording import recording_of
from foa_ros.fleet.errors import SIZE, TURN
from foa_ros.fleet.mount_angles import changes_of
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.observations import TimedInput
from foa_ros.model.site import MOST_MOUNT_ERROR, Mount, Site
from foa_ros.tracking import TrackerSettings

REACH = 125.0  # seconds between two clocks, each of which may be a minute off
_NEAR_TURN, _NEAR_LAG = 2.0, 0.3  # in doubts and seconds: what the fine fit finds by itself
_UPSIDE_DOWN = math.radians(135)
_FINEST_SPIN = math.radians(0.5)  # by which levelling may spoil a fit


@dataclass(frozen=True)
class Start:
    """A row for each camera of the site."""

    mounts: tuple[Mount, ...]  # with what was far off turned and retimed
    inputs: list[TimedInput]
    corrections: Floats  # the small rest, of the other cameras
    spreads: Floats  # (n, 3): the least σ of yaw, pitch and roll before the fine fit
    is_turned: Bools
    is_flipped: Bools  # turned upside down
    lags: Floats  # what `mounts` have more than the site
    is_confirmed: Bools  # its trails fit those of others
    misses: Floats  # where anything was far off, the median angle by which it missed; else NaN
    has_trails: Bools
    suspicion: Callable[[int], str]  # why a camera does not fit, if a test can tell


def start_of(
    inputs: Sequence[TimedInput],
    site: Site,
    settings: TrackerSettings,
    doubts: Floats,
    is_flat: bool,
    tell: Callable[[float], None],
) -> Start:
    """`doubts` are the σ of the mounts. A site that is nearly right comes back as it is."""
    count, arrival_lags = len(site.mounts), _lags_by_arrival(inputs, site, settings.max_delay)
    mounts = tuple(map(_later, site.mounts, arrival_lags))
    site = replace(site, mounts=mounts)
    recording = recording_of(believable(inputs, site), site, settings, doubts)
    search = Search(list(recording.eyes.values()), round(REACH / recording.slot), is_flat, tell)
    search.run(recording.cue)
    rows = {eye: row for row, eye in recording.eyes.items()}
    turns, lags, misses = np.zeros((count, 3)), np.zeros(count), np.full(count, np.nan)
    for group in search.groups:
        views, clock = _levelled(group), _usual_lag(group, _NEAR_LAG / recording.slot)
        for view in views:
            row = rows[view.eye]
            turns[row] = Rotation.from_matrix(view.turn).as_rotvec()
            lags[row] = (view.lag - clock) * recording.slot
            given = View(view.eye, np.eye(3), clock - arrival_lags[row] / recording.slot)
            misses[row] = support_of(given, group.basis_of(view.eye, views)).miss
    is_confirmed = np.isin(range(count), [rows[eye] for g in search.groups for eye in g.views])
    is_held = np.array([mount.mount_error == 0 for mount in mounts])
    turns[is_held] = 0.0
    is_turned = np.linalg.norm(turns, axis=1) > _NEAR_TURN * doubts
    lags[np.abs(lags) < _NEAR_LAG] = 0.0
    corrections, started = np.zeros((count + 1, SIZE)), list(map(_later, mounts, lags))
    for row in np.flatnonzero(is_confirmed & is_turned.any()):
        stated = Rotation.from_quat(mounts[row].orientation)
        if is_turned[row]:
            turned = Rotation.from_rotvec(turns[row]) * stated
            started[row] = replace(started[row], orientation=tuple(turned.as_quat().tolist()))
        else:
            corrections[row, TURN] = changes_of(mounts[row], stated.inv().apply(turns[row]))[0]
    by_id = {mount.id: lag for mount, lag in zip(mounts, lags.tolist(), strict=True)}
    return Start(
        mounts=tuple(started),
        inputs=[_retimed(item, by_id) for item in inputs],
        corrections=corrections,
        spreads=_spreads(mounts, turns, is_turned, is_confirmed),
        is_turned=is_turned,
        is_flipped=Rotation.from_rotvec(turns).as_matrix()[:, 2, 2] < math.cos(_UPSIDE_DOWN),
        lags=lags + arrival_lags,
        is_confirmed=is_confirmed,
        misses=misses if is_turned.any() or (lags + arrival_lags).any() else misses * np.nan,
        has_trails=np.isin(range(count), [rows[eye] for eye in search.eyes]),
        suspicion=lambda row: search.suspicion(recording.eyes[row]),
    )


def _lags_by_arrival(inputs: Sequence[TimedInput], site: Site, max_delay: float) -> Floats:
    """Of the clocks that are too far off for the tracker, which would go by arrival and hide it."""
    mounts, delays = {mount.id: mount for mount in site.mounts}, defaultdict(list)
    for item in inputs:
        if (frame := frame_of(item)) and frame.camera in mounts and frame.time != item.time:
            delays[frame.camera].append(
                item.time - frame.time - mounts[frame.camera].lag_at(frame.time)
            )
    usual = np.array([np.median(delays.get(name, 0.0)) for name in mounts])
    is_believed = (usual >= -AHEAD) & (usual <= max_delay)
    delay = max(np.median(usual[is_believed]), 0.0) if is_believed.any() else max_delay / 10
    return np.where(is_believed | (np.abs(usual) > REACH), 0.0, usual - delay)


def _later(mount: Mount, lag: float) -> Mount:
    return replace(mount, time_offset=mount.time_offset + float(lag)) if lag else mount


def _retimed(item: TimedInput, lags: dict[str, float]) -> TimedInput:
    """A frame arrives as long after its corrected stamp as it did after the old one."""
    lag = lags.get(frame.camera) if (frame := frame_of(item)) else None
    return item._replace(time=item.time + lag) if lag else item


def _levelled(group: Group) -> list[View]:
    """Turned about their line, as far as they fit alike, until they stand as upright as stated."""
    views = list(group.views.values())
    if not group.may_spin:
        return views
    (way, spread), angles = group.line(), np.radians(np.arange(-180, 180, 0.1))
    spins = Rotation.from_rotvec(np.outer(angles, way)).as_matrix()
    tilts = np.arccos(np.clip(spins[:, 2] @ np.array([v.turn[:, 2] for v in views]).T, -1, 1))
    doubts = np.array([view.eye.firmness for view in views])
    costs = 3 * np.log1p((tilts / doubts) ** 2).sum(axis=1) + (angles * spread / _FINEST_SPIN) ** 2
    return [view.turned(spins[costs.argmin()]) for view in views]


def _usual_lag(group: Group, near: float) -> float:
    """The cue's clock is right; else the one that most cameras share, or the median one."""
    lags = np.array([view.lag for view in group.views.values()])
    apart = np.abs(lags[:, None] - lags)
    best = np.lexsort([apart.sum(axis=1), -(apart < near).sum(axis=1)])[0]
    return 0.0 if group.has_cue else float(np.median(lags[apart[best] < near]))


def _spreads(mounts: Sequence[Mount], turns: Floats, is_turned: Bools, is_found: Bools) -> Floats:
    """What the site said of a camera that was far off is no knowledge, nor its silence on others.

    A head's base is mostly level, whichever way it faces, and the heads show how nearly so.
    """
    spreads = np.zeros((len(mounts), 3))
    if is_turned.any():
        is_unstated = np.array([mount.mount_error is None for mount in mounts])
        is_open = is_turned | is_found & is_unstated & (is_turned.sum() >= is_found.sum() / 2)
        ups = Rotation.from_rotvec(turns[is_open]).apply([0.0, 0.0, 1.0])
        tilt = math.sqrt(np.mean(np.arccos(np.clip(ups[:, 2], -1, 1)) ** 2))
        spreads[is_open] = math.sqrt(np.mean((turns[is_open] ** 2).sum(axis=1)))
        spreads[is_open & [mount.assignable for mount in mounts], 1:] = 2 * tilt
    return np.minimum(spreads, MOST_MOUNT_ERROR)
