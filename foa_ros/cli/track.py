"""Follow targets through a table of bearings or a ROS 2 bag, with the tracker node's own logic."""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from foa_ros.cli import arguments as shared
from foa_ros.cli import recordings
from foa_ros.cli.outputs import print_summary
from foa_ros.cli.progress import Progress
from foa_ros.files.answers import writers
from foa_ros.files.answers.summaries import aligned
from foa_ros.files.tables.columns import TRACK_COLUMNS
from foa_ros.model import camera_states, checks
from foa_ros.model.geodesy import LocalFrame, Origin
from foa_ros.model.names import first_few
from foa_ros.model.observations import Tracks
from foa_ros.plots import pictures
from foa_ros.plots.paths import plot_paths
from foa_ros.tracking import NODE_TICK, Paths, Tracker, paths_of, play

EXAMPLES = (
    'bearings.csv yard.yaml --csv tracks.csv --plot tracks.png',
    'bearings.csv --cameras masts.csv --bearing-noise-deg 0.15',
    'my_bag yard.yaml --classes person --json',
)
_CORRECTIONS = {  # with their decimals
    **dict.fromkeys(['yaw_deg', 'pitch_deg', 'roll_deg', 'x', 'y', 'z', 'time_offset'], 3),
    'clock_drift_ppm': 0,
    'focal_scale': 4,
}


def add_arguments(parser: ArgumentParser) -> None:
    recordings.add_arguments(parser)
    add = parser.add_argument_group('calibrating while tracking').add_argument
    add(
        '--mount-error-deg', type=float, default=0.0, metavar='D', help='of cameras that state none'
    )
    add('--no-self-calibrate', dest='self_calibrate', action='store_false', help='believe the site')
    parser.add_argument('--csv', metavar='OUT', help=f'write {", ".join(TRACK_COLUMNS)}; - prints')
    parser.add_argument('--plot', metavar='OUT', help='draw the tracks: PNG, SVG or PDF')


def run(arguments: Namespace) -> None:
    if arguments.plot:
        pictures.check_can_draw(arguments.plot)
    doubt = math.radians(checks.number(arguments.mount_error_deg, '--mount-error-deg', 0, 30))
    source, progress = recordings.Source(arguments), Progress()
    settings = replace(source.settings, mount_doubt=doubt, self_calibrate=arguments.self_calibrate)
    tracker = Tracker(source.site, settings, source.faults, source.lookup)
    unwell: dict[str, dict[str, str]] = {}  # by cause, the cameras that ever had it
    states: dict[str, str] = {}  # each camera's last state but `ok`
    fitted, places = 0, dict[str, Any]()

    def updates() -> Iterator[list[Tracks]]:
        nonlocal fitted
        for fixes in play(tracker, source, NODE_TICK if source.table is None else 0.0):
            progress.show('tracking', source.progress)
            for ray, fits in (own for match in tracker.matches() for own in match.rays):
                fitted, places[ray.camera] = fitted + fits, ray.origin
            if tracker.warnings():
                for camera, cause in tracker.health().causes.items():
                    unwell.setdefault(cause, {})[camera] = cause
                    states[camera] = camera_states.CAUSES[cause][0]
            yield fixes

    paths = paths_of(updates())
    progress.clear()
    notes = source.faults.take_log_lines(0.0)
    notes += [line for own in unwell.values() for line in camera_states.warnings(own)]
    if not paths.names:
        advice = "check the cameras' poses, the angles' unit and --bearing-noise-deg"
        raise ValueError('; '.join([f'{source.path}: no target was located', *(notes or [advice])]))
    for line in notes:
        shared.notify(line)
    if arguments.plot:
        fixed = {m.id: (*m.position, 0.0)[:3] for m in source.site.mounts if m.position}
        plot_paths(paths, fixed | places, source.site, arguments.plot)
    if arguments.csv:
        columns = TRACK_COLUMNS + ('latitude', 'longitude', 'height') * bool(source.site.origin)
        rows = _rows(paths, source.shift, source.site.origin)
        writers.write_text(
            arguments.csv,
            writers.csv_text(columns, (dict(zip(columns, row, strict=True)) for row in rows)),
        )
    figures = _figures(paths) | {'bearings': source.bearings, 'fitted_bearings': fitted}
    figures['cameras'] = dict.fromkeys(tracker.cameras(), camera_states.OK) | states
    figures['corrections'] = tracker.corrections()
    summary = writers.json_text(figures).rstrip() if arguments.json else _table(figures)
    print_summary(arguments, summary)


def _rows(paths: Paths, shift: float, origin: Origin | None) -> Iterator[tuple[Any, ...]]:
    columns = [*paths.positions.T.round(4) + 0.0, paths.errors.round(6)]
    if origin:
        latitude, longitude, height = LocalFrame(origin).geodetic(paths.positions)
        columns += [latitude.round(8), longitude.round(8), height.round(3)]
    for stamp, target, *values in zip(paths.stamps, paths.targets, *columns, strict=True):
        yield round(int(stamp) / 1e9 + shift, 6), paths.names[target], *map(float, values)


def _figures(paths: Paths) -> dict[str, Any]:
    times = (paths.stamps - paths.stamps[0]) / 1e9
    first, last = np.full(len(paths.names), np.inf), np.zeros(len(paths.names))
    np.minimum.at(first, paths.targets, times)
    np.maximum.at(last, paths.targets, times)
    return {
        'targets': len(paths.names),
        'most_at_once': int(
            (np.arange(1, len(first) + 1) - np.searchsorted(np.sort(last), np.sort(first))).max()
        ),
        'median_track_seconds': float(np.median(last - first)),
        'fixes': len(times),
        'seconds': float(times[-1]),
        'median_error': float(np.median(paths.errors)),
        'worst_error': float(paths.errors.max()),
    }


def _table(figures: dict[str, Any]) -> str:
    rows = {
        'targets': '{targets}, at most {most_at_once} at once',
        'track length': 'median {median_track_seconds:.1f} s',
        'fixes': '{fixes} in {seconds:.1f} s',
        'predicted error': 'median {median_error:.3g} m, worst {worst_error:.3g} m',
        'bearings': '{bearings}, of which {fitted_bearings} fit a track',
    }
    unwell = [f'{camera} {state}' for camera, state in figures['cameras'].items() if state != 'ok']
    lines = [[name, text.format(**figures)] for name, text in rows.items()]
    summary = aligned([*lines, ['cameras', first_few(unwell) or 'all ok']])
    return f'{summary}\n\n{_corrections(own)}' if (own := figures['corrections']) else summary


def _corrections(cameras: dict[str, dict[str, float]]) -> str:
    keys = [k for k in _CORRECTIONS if any(own[f'{k}_sigma'] for own in cameras.values())]
    rows = [['corrections', *keys]]
    for camera, own in cameras.items():
        cells = ((own[key], own[f'{key}_sigma'], _CORRECTIONS[key]) for key in keys)
        rows.append([camera, *(f'{x:.{n}f} ± {max(s, 10**-n):.{n}f}' for x, s, n in cells)])
    return aligned(rows)
