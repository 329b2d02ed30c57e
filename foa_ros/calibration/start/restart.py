"""The site and the inputs from which the fine fit can begin, however wrong the given site was."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from foa_ros.calibration.evidence import AHEAD, believable, frame_of
from foa_ros.calibration.start import guessing
from foa_ros.calibration.start.consensus import support_of
from foa_ros.calibration.start.growth import Search
from foa_ros.calibration.start.recording import recording_of
from foa_ros.calibration.start.views import Eye, View
from foa_ros.fleet.errors import LAG, SIZE, TURN
from foa_ros.fleet.mount_angles import changes_of
from foa_ros.model.arrays import Bools, Floats
from foa_ros.model.geometry import IDENTITY
from foa_ros.model.observations import TimedInput
from foa_ros.model.site import MOST_MOUNT_ERROR, Mount, Site
from foa_ros.tracking import TrackerSettings

REACH = 125.0  # seconds between two clocks, each of which may be a minute off
_NEAR_TURN, _NEAR_LAG = 2.0, 0.3  # in doubts and seconds: what the fine fit finds by itself
_UPSIDE_DOWN = math.radians(135)


@dataclass(frozen=True)
class Start:
    """A row for each camera of the site."""

    mounts: tuple[Mount, ...]  # with what was far off turned and retimed
    inputs: list[TimedInput]
    corrections: Floats  # the small rest, of the other cameras
    spreads: Floats  # (n, 3): the least σ of yaw, pitch and roll before the fine fit
    is_turned: Bools
    is_stuck: Bools  # far off too, but stated to be right
    is_flipped: Bools  # turned upside down
    lags: Floats  # what `mounts` have more than the site
    is_confirmed: Bools  # its trails fit those of others
    is_plain: Bools  # most of them, and closely
    misses: Floats  # the median angle by which one that was changed missed before; else NaN
    widths: Floats  # the angle within which it fits; NaN if it does not, or if none was changed
    search: Search
    eyes: dict[int, Eye]  # by their rows: the cameras that followed a target for long enough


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
    search = Search(recording.eyes.values(), round(REACH / recording.slot), is_flat)
    search.run(recording.cue, tell)
    rows = {eye: row for row, eye in recording.eyes.items()}
    turns, lags = np.zeros((count, 3)), np.zeros(count)
    (misses, widths), is_plain = np.full((2, count), np.nan), np.zeros(count, dtype=bool)
    for group in search.groups:
        right = group.right_lag(_NEAR_LAG / recording.slot)
        for eye, view in group.views.items():
            turns[row := rows[eye]] = Rotation.from_matrix(view.turn).as_rotvec()
            lags[row], find = (view.lag - right) * recording.slot, group.finds[eye]
            given = View(eye, np.eye(3), right - arrival_lags[row] / recording.slot)
            misses[row] = support_of(given, group.current(find.basis)).miss
            widths[row], is_plain[row] = find.width, guessing.is_plain(find)
    is_confirmed = ~np.isnan(widths)
    is_far = np.linalg.norm(turns, axis=1) > _NEAR_TURN * doubts
    is_held = np.array([mount.mount_error == 0 for mount in mounts])
    turns[is_held], is_turned = 0.0, is_far & ~is_held
    far_lags, corrections = lags * (np.abs(lags) > _NEAR_LAG), np.zeros((count + 1, SIZE))
    if is_turned.any() or far_lags.any():
        corrections[:-1, TURN] = list(map(_changes, mounts, turns * ~is_turned[:, None]))
        corrections[:-1, LAG] = lags - far_lags
    else:
        widths[:] = np.nan
    misses[~is_turned & (far_lags + arrival_lags == 0)] = np.nan
    by_id = {mount.id: lag for mount, lag in zip(mounts, far_lags.tolist(), strict=True)}
    return Start(
        mounts=tuple(map(_turned, map(_later, mounts, far_lags), turns * is_turned[:, None])),
        inputs=[_retimed(item, by_id) for item in inputs],
        corrections=corrections,
        spreads=_spreads(mounts, turns, is_turned, is_confirmed),
        is_turned=is_turned,
        is_stuck=is_far & is_held,
        is_flipped=Rotation.from_rotvec(turns).as_matrix()[:, 2, 2] < math.cos(_UPSIDE_DOWN),
        lags=far_lags + arrival_lags,
        is_confirmed=is_confirmed,
        is_plain=is_plain,
        misses=misses,
        widths=widths,
        search=search,
        eyes={rows[eye]: eye for eye in search.eyes},
    )


def unguessed(mounts: Sequence[Mount]) -> Bools:
    """The fixed cameras of which the site does not say which way they face."""
    fixed = [m.position is not None and m.mount_error is None for m in mounts]
    return np.array(fixed) & np.array([np.allclose(m.orientation, IDENTITY) for m in mounts])


def _lags_by_arrival(inputs: Sequence[TimedInput], site: Site, max_delay: float) -> Floats:
    """Of the clocks that are too far off for the tracker, which would go by arrival and hide it."""
    mounts, delays = {mount.id: mount for mount in site.mounts}, defaultdict(list)
    for item in inputs:
        if (frame := frame_of(item)) and frame.time != item.time:
            lag = own.lag_at(frame.time) if (own := mounts.get(frame.owner(mounts))) else 0.0
            delays[frame.owner(mounts)].append(item.time - frame.time - lag)
    usual = np.array([np.median(delays.get(name, 0.0)) for name in mounts])
    is_believed = (usual >= -AHEAD) & (usual <= max_delay)
    delay = max(np.median(usual[is_believed]), 0.0) if is_believed.any() else max_delay / 10
    return np.where(is_believed | (np.abs(usual) > REACH), 0.0, usual - delay)


def _later(mount: Mount, lag: float) -> Mount:
    return replace(mount, time_offset=mount.time_offset + float(lag)) if lag else mount


def _turned(mount: Mount, turn: Floats) -> Mount:
    """By a rotation vector about the site's axes."""
    turned = Rotation.from_rotvec(turn) * Rotation.from_quat(mount.orientation)
    return replace(mount, orientation=tuple(turned.as_quat().tolist())) if turn.any() else mount


def _changes(mount: Mount, turn: Floats) -> Floats:
    own = Rotation.from_quat(mount.orientation).inv().apply(turn)
    return changes_of(mount, own)[0] if turn.any() else turn


def _retimed(item: TimedInput, lags: dict[str, float]) -> TimedInput:
    """A frame arrives as long after its corrected stamp as it did after the old one."""
    lag = lags.get(frame.owner(lags)) if (frame := frame_of(item)) else None
    return item._replace(time=item.time + lag) if lag else item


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
    for row in np.flatnonzero(unguessed(mounts) & ~is_found).tolist():
        spreads[row, : 1 if mounts[row].assignable else 3] = MOST_MOUNT_ERROR
    return np.minimum(spreads, MOST_MOUNT_ERROR)
