"""Simulator, assigner and triangulator in one process: what each algorithm is worth to a user."""

from collections.abc import Iterator

import numpy as np

from benchmarks.report import SEEDS, table
from foa_ros.fleet.pointing import aims_of
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Detections, Recording
from foa_ros.model.site import Site
from foa_ros.sim.scorecard import Scorecard
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from foa_ros.tracking.assigner import Assigner
from foa_ros.tracking.settings import AssignerSettings, TriangulatorSettings
from foa_ros.tracking.triangulation import Triangulator


def run_loop(
    world: SimSettings, algorithm: str, seconds: float, scorecard: Scorecard
) -> dict[str, float]:
    """The assigner gets the true positions, and the cameras obey it one step later."""
    simulation, triangulator = Simulation(world), Triangulator()
    assigner = Assigner(
        AssignerSettings(algorithm=algorithm), Site(walls=simulation.walls), Faults()
    )
    rules, period = TriangulatorSettings(), 1 / world.rate
    for step in range(round(seconds * world.rate)):
        moment, now = simulation.step(period), step * period
        scorecard.add_truth(step, moment.ids, moment.positions, period)
        assigner.see(Recording(now, moment.poses))
        assigner.see(Recording(now, Detections(moment.positions, moment.ids)))
        for bearing in moment.bearings:
            triangulator.add(bearing.camera, bearing.target, bearing.direction, now)
        fixes = triangulator.locate(assigner.fleet.cameras(), now, rules.window, rules.min_angle)
        for target, fix in fixes.items():
            scorecard.add_fix(step, target, fix.position, fix.error)
        decision = assigner.decide()
        aims = aims_of(decision.scene, decision.result)
        orders = {c: t for c, t in zip(decision.result.camera_ids, aims.targets, strict=True) if t}
        for camera, target, offset in zip(
            decision.result.camera_ids, aims.targets, aims.offsets, strict=True
        ):
            simulation.aim(camera, target, offset)
        simulation.obey(orders)
        scorecard.add_orders(orders)
    return scorecard.figures()


def _rows() -> Iterator[list[str]]:
    for scene in ('equidistant', 'curved', 'ring', 'patrol'):
        for algorithm in ('nearest', 'interleave', 'auto'):
            worlds = [
                SimSettings(scene=scene, targets=12, cameras=26, seed=seed) for seed in SEEDS[:2]
            ]
            runs = [run_loop(world, algorithm, 60.0, Scorecard()) for world in worlds]
            mean = {key: np.mean([figures[key] for figures in runs]) for key in runs[0]}
            yield [
                scene,
                f'`{algorithm}`',
                f'{mean["rms_error"]:.3f} m',
                f'{mean["predicted_rms_error"]:.3f} m',
                f'{mean["located_share"]:.1%}',
                f'{mean["switches_per_minute"]:.0f}',
            ]


def main() -> None:
    table(
        ['scene', 'algorithm', 'true RMS error', 'predicted', 'located', 'switches a minute'],
        _rows(),
    )
