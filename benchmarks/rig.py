"""The rig's five scenes on running nodes, over DDS and in real time."""

from benchmarks.closed_loop import HEADER, SCENES, SECONDS, cells
from benchmarks.report import SEEDS, table
from scripts.lab import Lab
from scripts.loopback import own_domain, stay_on_loopback
from scripts.rig import start_rig

_FIGURES = (
    *('held', 'located', 'median_error', 'rms_error', 'predicted_rms_error'),
    *('switches_per_minute', 'travel_deg_per_second'),
)


def _row(scene: str, speed: float) -> list[str]:
    with Lab() as lab:
        start_rig(lab, scene=scene, speed=speed, seed=SEEDS[2])
        lab.spin(SECONDS)
        figures = {key: float(lab.status('sim')[key]) for key in _FIGURES}
    return [f'{scene}, {speed} m/s', *cells([figures])]


def main() -> None:
    stay_on_loopback(own_domain())
    table(['scene', *HEADER], (_row(*scene) for scene in SCENES))
