"""The baseline of the closed loop: no filter, and no knowledge of the heads.

Each cue is solved as it stands, and heads aim at its positions. A fix is where the bearings within
0.05 s of a target's newest meet. This is the method of version 0.1.0.
"""

import numpy as np

from foa_ros import Scene, Targets, solve
from foa_ros.model.aims import aims_of
from foa_ros.model.geometry import pan_tilt, rotation_matrices
from foa_ros.model.observations import Bearing, Detections, JointPositions
from foa_ros.model.scene import Cameras
from foa_ros.sim.scorecard import Scorecard
from foa_ros.sim.simulation import Simulation

_WINDOW, _LEAST_ANGLE = 0.05e9, 0.01


def run(simulation: Simulation, seconds: float) -> dict[str, float]:
    card, result, on_the_way, newest = Scorecard(), None, [], {}
    for _ in range(round(seconds * 10)):
        moment = simulation.step(0.1)
        card.add_truth(moment)
        cameras = Cameras(moment.poses.positions, orientations=moment.poses.orientations)
        on_the_way = sorted(on_the_way + moment.reports, key=lambda report: report.due)
        while on_the_way and on_the_way[0].due <= moment.time + 1e-9:
            content = on_the_way.pop(0).content
            if isinstance(content, Bearing):
                newest.setdefault(content.target, {})[content.camera] = content
                _fix(card, cameras, content, newest[content.target].values())
            elif isinstance(content, Detections):
                targets = Targets(content.positions, ids=content.ids)
                scene = Scene(cameras, targets, min_baseline=0.5, min_angle=0.02)
                result = solve(scene, time_limit=0.02, previous=result, stickiness=0.02)
                _aim(simulation, card, scene, result)
    return card.figures()


def _fix(card: Scorecard, cameras: Cameras, last: Bearing, bearings) -> None:
    together = [item for item in bearings if abs(item.stamp - last.stamp) <= _WINDOW]
    rows = [cameras.ids.index(item.camera) for item in together]
    ways = [item.direction for item in together]
    directions = np.einsum('kij,kj->ki', rotation_matrices(cameras.orientations[rows]), ways)
    if np.abs(directions @ directions.T).min() > np.cos(_LEAST_ANGLE):
        return
    origins, weights = cameras.positions[rows], np.ones(len(rows))
    across = np.eye(3) - directions[:, :, None] * directions[:, None]
    for _ in range(2):  # how far a ray is off depends on the distance, which the first pass finds
        covariance = np.linalg.inv(np.einsum('k,kij->ij', weights, across))
        point = covariance @ np.einsum('k,kij,kj->i', weights, across, origins)
        distances = ((point - origins) * directions).sum(axis=1)
        weights = (cameras.bearing_noise[rows] * distances) ** -2.0
    if distances.min() > 0:
        card.add_fixes(last.stamp, [last.target], point[None], np.sqrt([covariance.trace()]))


def _aim(simulation: Simulation, card: Scorecard, scene: Scene, result) -> None:
    aims = aims_of(scene, result)
    orders = {
        c: target for c, target in zip(scene.cameras.ids, aims.targets, strict=True) if target
    }
    for camera, *angles in zip(scene.cameras.ids, *pan_tilt(aims.offsets), strict=True):
        if camera in orders:
            simulation.command(camera, JointPositions(('pan', 'tilt'), angles), simulation.time)
    simulation.obey(orders)
    card.add_orders(orders)
