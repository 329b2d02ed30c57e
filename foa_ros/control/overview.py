"""What a picture of the site shows, for RViz and for the page alike."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from foa_ros.control.heads.tasks import Duty
from foa_ros.control.plan import Plan
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.arrays import Floats
from foa_ros.model.camera_states import OK
from foa_ros.model.names import places_of
from foa_ros.model.site import Span

_FRESH_JOINTS = 2.0  # seconds; some drivers report only once a second
_UNKNOWN = np.nan, np.nan


@dataclass(frozen=True, eq=False)
class ShownCameras:
    """Those that have a pose."""

    ids: list[str]
    poses: Floats  # (n, 7)
    states: list[str]
    targets: list[str]  # empty for none
    aims: Floats  # pan and tilt; NaN where nothing tells
    views: Floats
    ranges: Floats  # to what it looks at; NaN if that is no point

    @classmethod
    def of(cls, fleet: Fleet, plan: Plan) -> 'ShownCameras':
        (ids, poses), states, heads = fleet.table.placed(), plan.health.cameras, plan.heads
        if plan.decision and (learnt := [c for c, own in states.items() if own.learnt]):
            solved = plan.decision.scene.cameras  # as the tracker has found them to be turned
            rows, columns = places_of(ids), places_of(solved.ids)
            for camera in (c for c in learnt if c in rows and c in columns):
                poses[rows[camera], 3:] = solved.orientations[columns[camera]]
        tasks = {camera: head.task for camera, head in heads.items() if head.task}
        watched = {camera: task.target for camera, task in tasks.items()}
        watched |= {camera: target for target, team in plan.assignments.items() for camera in team}
        targets, roster = [watched.get(camera, '') for camera in ids], plan.roster.targets
        rows, points = places_of(roster.ids), np.vstack([roster.positions, np.full(3, np.nan)])
        ends = points[[rows.get(target, -1) for target in targets]]
        if plan.look is not None:
            ends[[c in tasks and tasks[c].duty is Duty.ORDER for c in ids]] = plan.look
        return cls(
            ids,
            poses,
            [states[camera].state if camera in states else OK for camera in ids],
            targets,
            np.reshape([_aim_of(fleet, plan, camera) for camera in ids], (-1, 2)),
            np.array([heads[c].view if c in heads else fleet.view_of(c) for c in ids]),
            np.linalg.norm(ends - poses[:, :3], axis=1),
        )


@dataclass(frozen=True, eq=False)
class ShownTargets:
    """All of the roster. Errors are the tracker's, or without one what the pair should reach."""

    ids: list[str]
    positions: Floats
    errors: Floats  # NaN where there is none
    covariances: Floats  # the same
    angles: Floats  # of its pair
    ends: Floats  # (n, 2, 3): where its pair stands
    reasons: Mapping[str, str]  # why it has none
    first: str

    @classmethod
    def of(cls, plan: Plan) -> 'ShownTargets':
        roster, count = plan.roster, len(plan.roster.targets.ids)
        ids, positions = roster.targets.ids, roster.targets.positions
        errors, angles = np.full((2, count), np.nan)
        ends, covariances = np.full((count, 2, 3), np.nan), np.full((count, 3, 3), np.nan)
        reasons: dict[str, str] = {}
        if made := plan.decision:
            scene, result, solved = made.scene, made.result, places_of(made.result.target_ids)
            rows = [
                row for row, name in enumerate(ids) if name in plan.assignments and name in solved
            ]
            own = [solved[ids[row]] for row in rows]
            errors[rows], angles[rows] = result.errors[own], result.angles[own]
            ends[rows], reasons = scene.camera_points[result.pairs[own]], dict(result.reasons)
            if not plan.has_tracker:
                noises = scene.cameras.bearing_noise[result.pairs[own]]
                covariances[rows] = pair_covariances(positions[rows, None] - ends[rows], noises)
                covariances[~np.isfinite(errors)] = np.nan
        if plan.has_tracker:
            errors, given = plan.motion.errors, roster.targets.covariances
            covariances = np.eye(3) * errors[:, None, None] ** 2 / 3 if given is None else given
        reasons |= {ids[row]: 'ignored' for row in np.flatnonzero(roster.ignored).tolist()}
        return cls(ids, positions, errors, covariances, angles, ends, reasons, roster.first)

    def ellipses(self) -> Floats:
        """Of one σ in plan view: the long and the short half axis, and the heading of the long."""
        (xx, xy), (_, yy) = self.covariances[:, :2, :2].transpose(1, 2, 0)
        with np.errstate(all='ignore'):
            mean, half = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
            axes = np.sqrt(np.abs([mean + half, mean - half]))
            return np.column_stack([*axes, np.arctan2(2 * xy, xx - yy) / 2])


def pair_covariances(rays: Floats, noises: Floats) -> Floats:
    """Of points seen along `rays` (n, 2, 3): each ray fixes the two directions across it."""
    squares = np.maximum((rays**2).sum(axis=2), 1e-12)[..., None, None]
    across = np.eye(3) - rays[..., :, None] * rays[..., None, :] / squares
    information = (across / (np.maximum(noises, 1e-12)[..., None, None] ** 2 * squares)).sum(axis=1)
    return np.asarray(np.linalg.pinv(information)) if len(rays) else information


def _aim_of(fleet: Fleet, plan: Plan, camera: str) -> Span:
    """What the driver reports, or else where the commands should have brought the head."""
    if (report := fleet.last_angles(camera)) and plan.time - report[0] <= _FRESH_JOINTS:
        return report[1]
    if head := plan.heads.get(camera):
        return head.pose or _UNKNOWN
    mount = fleet.table.mount(camera)
    return (0.0, 0.0) if mount.field_of_view and not mount.assignable else _UNKNOWN
