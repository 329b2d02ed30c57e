"""Find each camera's orientation, clock and lens from a recording of shared targets."""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from foa_ros.calibration.calibrate import DEFAULT_MOUNT_ERROR, calibrate
from foa_ros.calibration.evidence import frame_of
from foa_ros.calibration.result import Calibration
from foa_ros.calibration.start.restart import REACH
from foa_ros.cli import arguments as shared
from foa_ros.cli import calibration_report, recordings
from foa_ros.cli.progress import Progress
from foa_ros.files.answers import writers
from foa_ros.files.document import DOCUMENT_SUFFIXES
from foa_ros.files.recordings.tracks import load_tracks
from foa_ros.files.sites.calibrated_site import calibrated_text
from foa_ros.fleet.frames import Frames
from foa_ros.model import checks
from foa_ros.model.faults import REFUSED
from foa_ros.model.observations import Detections, Poses, TimedInput
from foa_ros.model.obstacles.terrain import terrain_among
from foa_ros.plots import pictures
from foa_ros.plots.residuals import Panel, plot_residuals

EXAMPLES = (
    'my_bag yard.yaml --output calibrated.yaml --plot residuals.png',
    'bearings.csv fence.yaml --targets walk.gpx --target-height 1 --output calibrated.yaml',
)
_OTHER_EPOCH = 60.0  # seconds from stamps to arrivals, as in a simulator's bag


def add_arguments(parser: ArgumentParser) -> None:
    recordings.add_arguments(parser)
    add = parser.add_argument
    add('--output', required=True, metavar='NEW_SITE', help='the site file to write: YAML or JSON')
    add('--targets', dest='cue', metavar='TRACKS', help="known tracks, in place of a bag's cue")
    add('--plot', metavar='OUT', help="draw each camera's residuals: PNG, SVG or PDF")
    add(
        '--mount-error-deg',
        type=float,
        default=math.degrees(DEFAULT_MOUNT_ERROR),
        metavar='D',
        help='about how far the mounts may be off that do not state it (%(default).2g)',
    )


def run(arguments: Namespace) -> None:
    checks.choice(Path(arguments.output).suffix.lower(), 'site format', DOCUMENT_SUFFIXES)
    if arguments.plot:
        pictures.check_can_draw(arguments.plot)
    error = math.radians(checks.number(arguments.mount_error_deg, '--mount-error-deg', 1e-3, 30))
    source, progress = recordings.Source(arguments, with_cue=not arguments.cue), Progress()
    if not source.site.mounts:
        raise ValueError('give the site whose cameras are to be calibrated')
    inputs = list(_placed(source, progress))
    if arguments.cue:
        inputs += _cue(arguments, source, inputs)
    found = calibrate(
        inputs,
        source.site,
        source.settings,
        mount_error=error,
        is_flat=source.table is not None and not source.table.has_tilts,
        is_cue_exact=bool(arguments.cue),
        faults=source.faults,
        tell=progress.show,
    )
    progress.clear()
    if arguments.plot:
        _plot(found, arguments.plot)
    if found.failure:
        raise ValueError(f'the fit failed, so no site is written: {found.failure}')
    old, options = source.given_site, shared.read_options(arguments)
    new, around = found.applied_to(old, source.shift), shared.surroundings_of(arguments)
    text = calibrated_text(arguments.scene, old, new, arguments.output, options, around)
    writers.write_text(arguments.output, text)
    for line in source.faults.take_log_lines(0.0):
        shared.notify(line)
    notes = calibration_report.notes(found)
    if arguments.cue and not found.cue_points:
        notes.append(f'No track of {arguments.cue} lies where the cameras saw a target.')
    if source.table is not None and source.table.has_headings:
        notes.append(
            'Compass headings do not depend on the mounts, so this table reads the same under the '
            'new site: the corrections are for whatever computes the headings.'
        )
    if arguments.json:
        print(writers.json_text(calibration_report.document(found) | {'notes': notes}).rstrip())
    else:
        print(calibration_report.table(found), '', *notes, f'Wrote {arguments.output}.', sep='\n')


def _plot(found: Calibration, path: str) -> None:
    cameras, times, misses = found.residuals
    panels = [
        Panel(
            mount.id,
            f'{found.matched[row]} of {found.offered[row]} fit' + ', left' * int(~is_trusted),
            times[cameras == row],
            misses[cameras == row],
            float(found.noise[row]),
        )
        for row, (mount, is_trusted) in enumerate(zip(found.mounts, found.is_trusted, strict=True))
    ]
    plot_residuals(panels, path)


def _placed(source: recordings.Source, progress: Progress) -> Iterator[TimedInput]:
    """In the site's frame, since a bag's tf answers only while it is being read."""
    frames = Frames(source.settings.frame_id, source.faults, source.lookup)
    for item in source:
        progress.show('reading', source.progress)
        try:
            if isinstance(item.content, Poses):
                item = item._replace(content=frames.poses(item.content))
            elif isinstance(item.content, Detections):
                placed = replace(frames.detections(item.content), frame=frames.working)
                item = item._replace(content=placed)
        except ValueError as error:
            source.faults.add(REFUSED, f'refused a message on {item.topic}: {error}')
        else:
            yield item


def _cue(
    arguments: Namespace, source: recordings.Source, inputs: list[TimedInput]
) -> list[TimedInput]:
    """The known tracks, on the clock of the cameras' stamps."""
    site, options = source.given_site, shared.read_options(arguments)
    ground = terrain_among(site.obstacles), arguments.target_height
    frames = load_tracks(arguments.cue, site.origin, source.settings.frame_id, options, *ground)
    seen = np.reshape([(item.time, f.time) for item in inputs if (f := frame_of(item))], (-1, 2))
    if len(seen) == 0:
        return []
    lag = float(np.median(seen[:, 0] - seen[:, 1]))
    first, last = seen[:, 1].min(), seen[:, 1].max()
    is_flat, cue = source.table is not None and not source.table.has_tilts, []
    has_heights = False
    for item in frames:
        assert isinstance(item.content, Detections)
        if first - REACH <= (time := item.time - source.shift) <= last + REACH:
            points = item.content.positions * [1, 1, not is_flat]
            has_heights |= bool(points[:, 2].any())
            content = replace(item.content, positions=points, stamp=round(time * 1e9))
            cue.append(TimedInput(time + lag * (abs(lag) > _OTHER_EPOCH), content, topic='cue'))
    if not cue:
        raise ValueError(
            f'{arguments.cue} runs from {frames[0].time:.1f} to {frames[-1].time:.1f} s, and the '
            f'bearings from {first + source.shift:.1f} to {last + source.shift:.1f} s: they need '
            'one clock'
        )
    if not is_flat and not has_heights:
        shared.notify(
            f'{arguments.cue} has its targets at z = 0; if the cameras see them higher, give '
            '--target-height, or every pitch takes that error'
        )
    return cue
