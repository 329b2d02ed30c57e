"""A plot of quality against time for `sum_of_errors`."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.report import OUT, SEEDS, SITES
from foa_ros import Result, solve
from foa_ros.sim.layouts import make_scene

_LIMITS = np.geomspace(0.005, 1.0, 8)
_BASELINES = {'nearest': 'C1', 'interleave': 'C2', 'greedy': 'C3'}


def _excess(results: list[Result], bounds: list[float]) -> float:
    return float(100 * np.median(np.divide([result.value for result in results], bounds) - 1))


def main() -> None:
    figure = Figure(figsize=(10, 3.4), layout='constrained')
    for axes, site in zip(figure.subplots(1, len(SITES), sharey=True), SITES, strict=True):
        scenes = [make_scene(site, 50, seed=seed) for seed in SEEDS]
        bounds = [solve(scene).bound for scene in scenes]
        results = [[solve(scene, time_limit=limit) for scene in scenes] for limit in _LIMITS]
        seconds = np.median([[result.seconds for result in row] for row in results], axis=1)
        axes.loglog(seconds, [_excess(row, bounds) for row in results], marker='o', label='auto')
        for algorithm, colour in _BASELINES.items():
            row = [solve(scene, 'sum_of_errors', algorithm) for scene in scenes]
            axes.axhline(_excess(row, bounds), color=colour, linestyle='--', label=algorithm)
        axes.set(title=f'{site}, 50 targets', xlabel='seconds')
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel('% above the proven bound')
    figure.axes[0].yaxis.set_major_formatter('{x:g}')
    figure.legend(*axes.get_legend_handles_labels(), loc='outside right center')
    figure.savefig(path := OUT / 'quality_against_time.png', dpi=100)
    print(f'The plot is in {path}.')
