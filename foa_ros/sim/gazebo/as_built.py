"""From a site as it is described to the site as Gazebo can build it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.obstacles.base import Obstacle
from foa_ros.model.obstacles.walls import Walls
from foa_ros.model.scene import Targets
from foa_ros.model.site import Mount, Site
from foa_ros.sim.gazebo import sdf
from foa_ros.sim.gazebo.settings import DEFAULT_FIELD_OF_VIEW, DEFAULT_HEAD_SPEED, WorldSettings
from foa_ros.sim.gazebo.targets import MAX_TARGETS, well_seen_targets

Notify = Callable[[str], None]

_VIEWS_DEG = (0.6, 170.0)  # Gazebo's pinhole camera renders from 0.01 rad to under 180°
_FAR = 10_000.0  # metres from the origin at which the renderer's floats still hold a millimetre


def as_built(site: Site, settings: WorldSettings, notify: Notify) -> Site:
    """Every point in three dimensions, and every camera with a view and a speed.

    Raises ValueError for what cannot be built, and notifies of all that it adds or leaves out.
    """
    if not site.mounts:
        raise ValueError('the site has no cameras')
    for mount in site.mounts:
        _check(mount)
    if len(site.targets) > MAX_TARGETS:
        raise ValueError(f'Gazebo labels at most {MAX_TARGETS} targets, not {len(site.targets)}')
    for obstacle in site.obstacles:
        if not isinstance(obstacle, Walls):
            raise ValueError(
                f'of obstacles, only walls can be built in Gazebo, and the site has {obstacle!r}'
            )
    _notify_of_changes(site.mounts, notify)
    if site.zones:
        notify('the zones are left out, so that every target is watched')
    if len(site.targets) == 0:
        site = replace(site, targets=well_seen_targets(site))
        notify(f'the site has no targets: placed {len(site.targets)} where a pair sees well')
    cameras = np.array([_in_space(mount.position) for mount in site.mounts])
    starts = np.array([_in_space(position) for position in site.targets.positions])
    shift = np.zeros(3)
    if np.abs(middle := np.median(cameras, axis=0)).max() > _FAR:
        shift[:2] = middle[:2].round(-2)
        notify(f'Gazebo renders in floats: moved the origin to ({shift[0]:.0f}, {shift[1]:.0f})')
    built = replace(
        site,
        mounts=tuple(map(_mount, site.mounts, cameras - shift)),
        targets=Targets(starts - shift, ids=site.targets.ids, priorities=site.targets.priorities),
        walls=site.walls - shift[:2],
        obstacles=tuple(_walls(obstacle, shift) for obstacle in site.obstacles),
        origin=None,
        zones=(),
    )
    _notify_of_specks(built, settings, notify)
    return built


def _in_space(position: Sequence[float] | None) -> Floats:
    assert position is not None
    return np.array([*position, 0.0][:3])


def _walls(walls: Obstacle, shift: Floats) -> Walls:
    assert isinstance(walls, Walls)
    return Walls(walls.segments - shift[:2], walls.heights, walls.bases)


def _check(mount: Mount) -> None:
    if mount.position is None:
        raise ValueError(f'camera {mount.id!r} has no position: only fixed cameras can be built')
    view = math.degrees(mount.field_of_view or DEFAULT_FIELD_OF_VIEW)
    if not _VIEWS_DEG[0] <= round(view, 9) <= _VIEWS_DEG[1]:
        raise ValueError(
            f'camera {mount.id!r}: Gazebo renders a field_of_view_deg from {_VIEWS_DEG[0]:g} to '
            f'{_VIEWS_DEG[1]:g}, not {view:g}'
        )
    if mount.assignable and sdf.unique_names(mount.joints.names) != list(mount.joints.names):
        raise ValueError(
            f'camera {mount.id!r}: SDF cannot name two joints {mount.joints.names}; the names must '
            "differ, and be plain text other than 'world' or '__name__', without '::'"
        )


def _mount(mount: Mount, position: Floats) -> Mount:
    """Gazebo's controllers take one number for each joint, and obey it at once."""
    return replace(
        mount,
        position=tuple(position.tolist()),
        field_of_view=mount.field_of_view or DEFAULT_FIELD_OF_VIEW,
        max_speed=mount.max_speed or (DEFAULT_HEAD_SPEED, DEFAULT_HEAD_SPEED),
        max_acceleration=None,
        latency=None,
        time_offset=0.0,
        zoom=None,
        onvif=None,
        command='float64',
        topics={},
    )


def _some(names: Sequence[str]) -> str:
    more = f' and {len(names) - 3} more' if len(names) > 3 else ''
    return ', '.join(map(repr, names[:3])) + more


def _notify_of_changes(mounts: Sequence[Mount], notify: Notify) -> None:
    changes = {
        f'took a field_of_view_deg of {math.degrees(DEFAULT_FIELD_OF_VIEW):.0f}': [
            m.id for m in mounts if m.field_of_view is None
        ],
        f'took a max_speed_deg of {math.degrees(DEFAULT_HEAD_SPEED):.0f}': [
            m.id for m in mounts if m.assignable and m.max_speed is None
        ],
        'left out max_acceleration_deg, latency and time_offset, which Gazebo does not model,': [
            m.id for m in mounts if m.max_acceleration or m.latency or m.time_offset
        ],
        'left out zoom_deg and onvif, which Gazebo does not model,': [
            m.id for m in mounts if m.zoom or m.onvif
        ],
    }
    for change, cameras in changes.items():
        if cameras:
            notify(f'{change} for {_some(cameras)}')


def _notify_of_specks(site: Site, settings: WorldSettings, notify: Notify) -> None:
    """A ball that falls between the pixels gives no box."""
    cameras = np.array([mount.position for mount in site.mounts])
    pixel_angles = np.array([mount.field_of_view for mount in site.mounts]) / settings.pixels
    distances = np.linalg.norm(site.targets.positions[:, None] - cameras, axis=2)
    sharp = (2 * pixel_angles * distances <= settings.target_size).sum(axis=1)
    if specks := [site.targets.ids[k] for k in np.flatnonzero(sharp < min(2, len(cameras)))]:
        notify(
            f'no two cameras see {_some(specks)} two pixels wide; raise --target-size or --pixels'
        )
