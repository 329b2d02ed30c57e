"""The rig with mounts 1° off: record two minutes, calibrate, and run again on the new site."""

import math
from collections.abc import Iterator
from dataclasses import replace
from time import process_time
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.report import SEEDS, table
from foa_ros import Site, load_site
from foa_ros.calibration.calibrate import calibrate
from foa_ros.fleet.errors import DRIFT, FOCAL, LAG
from foa_ros.model.observations import Detections, TimedInput
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from foa_ros.sim.trial import Trial
from scripts.rig import SITE, rig_settings, rig_trial

_RECORDED, _RUN_AGAIN = 120.0, 24.0
_FAULTS = {'mount_error': math.radians(1), 'false_detections': 0.1, 'seed': SEEDS[0]}
# The scene, its speed, the cameras' output, and whether each calibration gets the cue.
_CASES = (
    ('frontier', 1.5, 'pixels', (True,)),
    ('yard', 4, 'pixels', (False,)),
    ('frontier', 1.5, 'labelled', (True, False)),
    ('yard', 4, 'labelled', (False,)),
)


def _surveyed(values: dict[str, Any]) -> Site:
    """The rig's site, with the poses that the cameras are meant to have."""
    site = load_site(SITE)
    poses = Simulation(rig_settings(SimSettings, **values), site).step(0.1).poses
    rows = zip(site.mounts, poses.positions.tolist(), poses.orientations.tolist(), strict=True)
    mounts = (replace(mount, position=tuple(at), orientation=tuple(q)) for mount, at, q in rows)
    return replace(site, mounts=tuple(mounts))


def _recorded(site: Site, values: dict[str, Any]) -> tuple[list[TimedInput], Rotation, float]:
    """All that the tracker hears, the true mounts, and the share that it locates meanwhile."""
    trial = rig_trial(site, self_calibrate=False, **values)
    inputs = [
        TimedInput(report.due, report.content, report.camera, topic=report.topic)
        for moment, _ in trial.run(_RECORDED)
        for report in moment.reports
    ]
    truth = _turns(site) * Rotation.from_rotvec(trial.simulation.mount_errors)
    return sorted(inputs, key=lambda item: item.time), truth, trial.scorecard.figures()['located']


def _located(site: Site, built: Site, values: dict[str, Any]) -> float:
    trial = rig_trial(site, **values)
    world = Simulation(trial.simulation.settings, built)
    return Trial(world, trial.loop).figures(_RUN_AGAIN)['located']


def _turns(site: Site) -> Rotation:
    return Rotation.from_quat([mount.orientation for mount in site.mounts])


def _rows() -> Iterator[list[str]]:
    for scene, speed, output, cues in _CASES:
        values: dict[str, Any] = {'scene': scene, 'speed': speed, 'output': output, **_FAULTS}
        values['joint_rate'] = 50 * (output == 'pixels')
        site = _surveyed(values)
        inputs, truth, before = _recorded(site, values)
        for has_cue in cues:
            used = [item for item in inputs if has_cue or not isinstance(item.content, Detections)]
            began = process_time()
            found = calibrate(used, site)
            seconds, new = process_time() - began, found.applied_to(site)
            errors = (
                truth.as_euler('ZYX') - _turns(new).as_euler('ZYX') + np.pi
            ) % math.tau - np.pi
            is_claimed = (found.is_found & ~found.is_relative)[:, :3]
            ratios = errors[is_claimed] / found.sigmas[:, :3][is_claimed]
            off = np.degrees((_turns(new).inv() * truth).magnitude())
            believed = replace(new, mounts=tuple(replace(m, mount_error=None) for m in new.mounts))
            afters = (_located(own, site, values) for own in (believed, new))
            yield [
                f'{scene}, {output}' + ', cue' * has_cue,
                f'{np.median(off):.3f}°, {off.max():.3f}°',
                f'{is_claimed.sum()} of {is_claimed.size}',
                f'{np.degrees(np.abs(errors[is_claimed]).max()):.3f}°',
                f'{np.sqrt(np.mean(ratios**2)):.2f}',
                f'{np.degrees(np.median(found.mount_errors)):.2g}°',
                f'{np.count_nonzero(found.corrections[:, [DRIFT, FOCAL]])}',
                f'{np.abs(found.corrections[:, LAG]).max() * 1e3:.0f} ms',
                ', '.join([f'{before:.0%}', *(f'{after:.1%}' for after in afters)]),
                f'{seconds:.0f} s',
            ]


def main() -> None:
    header = ['recording', 'mounts off: median, worst', 'angles determined', 'worst of those']
    header += ['error / σ', 'doubt', 'drifts and lenses', 'worst time offset']
    header += ['located: before, believed, with its doubt', 'CPU']
    table(header, _rows())
