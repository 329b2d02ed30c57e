"""Run a table of tracks or a ROS 2 bag past a site, with the assigner node's own logic."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from foa_ros.cli import arguments as shared
from foa_ros.cli.outputs import print_summary
from foa_ros.cli.progress import Progress
from foa_ros.cli.recordings import check_recording
from foa_ros.control import AssignerSettings, Loop, Summary, replay
from foa_ros.files.answers import writers
from foa_ros.files.answers.summaries import aligned
from foa_ros.files.recordings.bags import BagReader, is_bag
from foa_ros.files.recordings.tracks import TrackFrames, load_tracks
from foa_ros.model import checks
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Detections, TimedInput
from foa_ros.model.obstacles.terrain import terrain_among
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene
from foa_ros.model.site import Site
from foa_ros.plots import pictures
from foa_ros.plots.animation import animate

EXAMPLES = (
    'tracks.csv yard.yaml --animation replay.gif',
    'tracks.csv --cameras masts.csv --algorithm nearest --stickiness 0 --json',
    'tracks.csv yard.yaml --event-log events.jsonl',
    'my_bag --remap target_points=/lidar/objects',
)
_MAX_PICTURES = 200
_RARE = 0.1  # the share of gaps in tracks that may be true losses
_SETTINGS = (
    'objective',
    'algorithm',
    'time_limit',
    'groups',
    'stickiness',
    'rate',
    'target_timeout',
    'frame_id',
    'revisit',
    'merge_distance',
    'association_gate',
    'max_speed',
    'unknown_hides',
    'max_range',
    'min_baseline',
    'event_log',
)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add('recording', help="a table of time, id, x, y and perhaps z; or a bag's folder or file")
    shared.add_site_arguments(parser, with_targets=False)
    shared.add_solver_arguments(parser)
    add('--stickiness', type=float, metavar='SHARE', help='as the parameter of the node (0.02)')
    add('--rate', type=float, metavar='HZ', help='the most solves in a recorded second (20)')
    add(
        '--target-timeout',
        type=float,
        metavar='S',
        help="as the parameter of the node (1, or what fits a table's reports)",
    )
    add('--revisit', type=float, metavar='S', help='the longest wait for scarce cameras (0: off)')
    add('--merge-distance', type=float, metavar='M', help='detections this near are one (0)')
    add('--association-gate', type=float, metavar='M', help='for targets without ids (5)')
    add('--max-speed', type=float, metavar='M/S', help='of the fastest targets')
    add('--error', type=float, metavar='M', help='the RMS error of the positions (else estimated)')
    add('--frame-id', metavar='FRAME', help='the frame of the site (map)')
    shared.add_remap_argument(add)
    add('--event-log', metavar='OUT', help='append the events to a JSON Lines file; - prints them')
    add('--json', action='store_true', help='print JSON in place of the table')
    add('--animation', metavar='OUT', help='draw a GIF')


def _with_progress(source: BagReader | TrackFrames) -> Iterator[TimedInput]:
    progress = Progress()
    for count, item in enumerate(source):
        share = source.progress if isinstance(source, BagReader) else count / len(source)
        progress.show('replaying', share)
        yield item
    progress.clear()


def _with_error(error: float, item: TimedInput) -> TimedInput:
    if not isinstance(found := item.content, Detections):
        return item
    return item._replace(content=replace(found, errors=np.full(len(found.positions), error)))


def _fitting_timeout(timeout: float, tracks: TrackFrames, for_events: bool) -> float:
    """Targets that report in turn, as ships do, must not each be lost while the others report.

    For events, none must be lost between its reports at all.
    """
    gaps = tracks.gaps(for_events)
    missed = gaps[gaps > timeout]
    if len(missed) <= _RARE * len(gaps):
        return timeout
    usual = float(np.quantile(missed, 1 - _RARE))
    timeout = float(f'{1.2 * usual:.2g}')
    how = '' if for_events else ' in turn,'
    shared.notify(
        f'targets report{how} up to {usual:.3g} s apart, so each is kept for {timeout:g} s; '
        'choose with --target-timeout'
    )
    return timeout


def _prepared(arguments: Namespace) -> tuple[Loop, Site, Iterator[TimedInput]]:
    check_recording(arguments)
    settings = AssignerSettings(**(given := shared.given_settings(arguments, _SETTINGS)))
    faults, is_table = Faults(), not is_bag(arguments.recording)
    has_site = is_table or arguments.scene or arguments.cameras
    site = shared.read_site(arguments, may_move=not is_table, may_be_empty=not has_site)
    if not is_table:
        if arguments.target_height is not None:
            raise ValueError("--target-height is for tables; a bag's targets have their own z")
        remap = shared.key_values(arguments.remap, '--remap')
        bag = BagReader(
            arguments.recording,
            site,
            faults,
            remap=remap,
            frame_id=settings.frame_id,
            notify=shared.notify,
        )
        loop = Loop(site, tracker=False, faults=faults, lookup=bag.lookup, **given)
        return loop, site, _with_progress(bag)
    options, terrain = shared.read_options(arguments), terrain_among(site.obstacles)
    tracks = load_tracks(
        arguments.recording,
        site.origin,
        settings.frame_id,
        options,
        terrain,
        arguments.target_height,
    )
    if arguments.target_timeout is None:
        given['target_timeout'] = _fitting_timeout(
            settings.target_timeout, tracks, bool(site.zones or settings.event_log)
        )
    return Loop(site, tracker=False, **given), site, _with_progress(tracks)


def run(arguments: Namespace) -> None:
    if arguments.animation:
        pictures.check_can_draw(arguments.animation, ['.gif'])
    (loop, site, inputs), summary, stride = _prepared(arguments), Summary(), 1
    frames: list[tuple[float, Scene, Result]] = []
    if arguments.error is not None:
        inputs = map(partial(_with_error, checks.number(arguments.error, '--error')), inputs)
    for time, decision in replay(loop, inputs, summary.note):
        if arguments.animation and summary.frames % stride == 0:
            frames.append((time, decision.scene, decision.result))
            if len(frames) > _MAX_PICTURES:
                frames, stride = frames[::2], 2 * stride
        summary.add(time, decision)
    faults = loop.faults.take_log_lines(0.0)
    if summary.frames == 0:
        raise ValueError('; '.join([f'{arguments.recording} has no usable detections', *faults]))
    if trouble := loop.finish_log():
        raise ValueError(trouble)
    if stale := loop.stale_cameras:
        faults.append(f'never heard, or silent at the end: {", ".join(stale)}')
    if summary.most_cameras < 2:
        cause = 'there were never two cameras: give a site, or a bag with their poses'
        raise ValueError('; '.join([cause, *faults]))
    if summary.returns > _RARE * len(summary.seen):
        faults.append(
            f'targets were lost and came back {summary.returns} times, and count for nothing in '
            'between; a longer --target-timeout keeps them'
        )
    for line in faults:
        shared.notify(line)
    figures = summary.figures()
    zones = {zone.id: summary.entries[zone.id] for zone in site.zones}
    document = figures | ({'entries': zones} if zones else {})
    if arguments.animation:
        animate(frames, arguments.animation, site.origin)
    text = writers.json_text(document).rstrip() if arguments.json else _table(figures, zones)
    print_summary(arguments, text)


def _table(figures: dict[str, float], entries: dict[str, int]) -> str:
    rows = {
        'frames': '{frames} in {seconds:.1f} s',
        'tracked': '{tracked_share:.1%} of the targets present',
        'predicted error': 'mean {mean_error:.3g} m, RMS {rms_error:.3g} m',
        'worst error': '{worst_error:.3g} m',
        'switches': '{switches} ({switches_per_minute:.0f} a minute)',
    }
    if figures['worst_error'] == 0:
        rows |= dict.fromkeys(['predicted error', 'worst error'], 'none: no target was located')
    lines = [[name, text.format(**figures)] for name, text in rows.items()]
    return aligned([*lines, *([f'entries into {zone}', str(n)] for zone, n in entries.items())])
