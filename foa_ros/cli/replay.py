"""Run a table of tracks or a ROS 2 bag past a site, with the assigner node's own logic."""

import math
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from functools import partial
from time import monotonic

from foa_ros.cli import arguments as shared
from foa_ros.files import writers
from foa_ros.files.bags import Bag, is_bag
from foa_ros.files.document import DOCUMENT_SUFFIXES
from foa_ros.files.summaries import aligned
from foa_ros.files.tracks import load_tracks
from foa_ros.model.faults import REFUSED, Faults
from foa_ros.model.observations import Recording
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene
from foa_ros.model.site import Site
from foa_ros.plots import pictures
from foa_ros.tracking.assigner import Assigner
from foa_ros.tracking.replay import Summary, replay
from foa_ros.tracking.settings import AssignerSettings

EXAMPLES = (
    'tracks.csv yard.yaml --animation replay.gif',
    'tracks.csv --cameras masts.csv --algorithm nearest --stickiness 0 --json',
    'my_bag --remap target_points=/lidar/objects',
)
_MAX_PICTURES = 200
_SETTINGS = (
    'objective',
    'algorithm',
    'time_limit',
    'groups',
    'stickiness',
    'rate',
    'target_timeout',
    'frame_id',
)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add('recording', help="a table of time, id, x, y and perhaps z; or a bag's folder or file")
    shared.add_site_arguments(parser, with_targets=False)
    shared.add_solver_arguments(parser)
    add('--stickiness', type=float, metavar='SHARE', help='as the parameter of the node (0.02)')
    add('--rate', type=float, metavar='HZ', help='the most solves in a recorded second (20)')
    add('--target-timeout', type=float, metavar='S', help='as the parameter of the node (1)')
    add('--frame-id', metavar='FRAME', help='the frame of the site (map)')
    add(
        '--remap',
        action='append',
        default=[],
        metavar='INPUT=TOPIC',
        help="take an input from a bag's topic",
    )
    add('--json', action='store_true', help='print JSON in place of the table')
    add('--animation', metavar='OUT', help='draw a GIF')


class _Progress:
    """A counter on a terminal; a line now and then in a log."""

    def __init__(self) -> None:
        self._is_live = sys.stderr.isatty()
        self._last = monotonic()

    def show(self, share: float) -> None:
        if monotonic() - self._last > (0.2 if self._is_live else 5.0):
            self._last = monotonic()
            print(
                f'replaying: {share:.0%}',
                end='\r' if self._is_live else '\n',
                file=sys.stderr,
                flush=True,
            )


def _inputs(arguments: Namespace, assigner: Assigner) -> Iterator[Recording]:
    progress, fleet = _Progress(), assigner.fleet
    if is_bag(arguments.recording):
        remap, refuse = (
            shared.assignments(arguments.remap, '--remap'),
            partial(fleet.faults.add, REFUSED),
        )
        bag = Bag(arguments.recording, fleet.table.known, remap, refuse)
        for item in bag:
            progress.show(bag.progress)
            yield item
        return
    if arguments.remap:
        raise ValueError('--remap is for bags; name the columns of a table with --column')
    frames = load_tracks(
        arguments.recording, fleet.site.origin, fleet.frames.working, shared.read_options(arguments)
    )
    for count, item in enumerate(frames):
        progress.show(count / len(frames))
        yield item


def _assigner(arguments: Namespace) -> Assigner:
    has_poses = is_bag(arguments.recording)
    has_own_cameras = has_poses and not (arguments.scene or arguments.cameras)
    site = Site() if has_own_cameras else shared.read_site(arguments, may_move=has_poses)
    given = {name: getattr(arguments, name) for name in (*_SETTINGS, 'max_range', 'min_baseline')}
    for name in ('min_angle', 'bearing_noise'):
        if (degrees := getattr(arguments, f'{name}_deg')) is not None:
            given[name] = math.radians(degrees)
    settings = AssignerSettings(
        **{name: value for name, value in given.items() if value is not None}
    )
    return Assigner(settings, site, Faults())


def run(arguments: Namespace) -> None:
    if arguments.scene and arguments.recording.lower().endswith(DOCUMENT_SUFFIXES):
        raise ValueError(
            f'{arguments.recording} is not a table or a bag: give the recording, then the site'
        )
    if arguments.animation:
        pictures.check_can_draw(arguments.animation, ['.gif'])
    assigner, summary, stride = _assigner(arguments), Summary(), 1
    frames: list[tuple[float, Scene, Result]] = []
    for time, decision in replay(assigner, _inputs(arguments, assigner)):
        if arguments.animation and summary.frames % stride == 0:
            frames.append((time, decision.scene, decision.result))
            if len(frames) > _MAX_PICTURES:
                frames, stride = frames[::2], 2 * stride
        summary.add(time, decision)
    faults = assigner.faults.take_log_lines(0.0)
    if summary.frames == 0:
        raise ValueError('; '.join([f'{arguments.recording} has no usable detections', *faults]))
    if stale := assigner.fleet.table.stale:
        faults.append(f'never heard, or silent at the end: {", ".join(stale)}')
    if summary.most_cameras < 2:
        cause = 'there were never two cameras: give a site, or a bag with their poses'
        raise ValueError('; '.join([cause, *faults]))
    for line in faults:
        shared.notify(line)
    figures = summary.figures()
    print(writers.json_text(figures).rstrip() if arguments.json else _table(figures))
    if arguments.animation:
        pictures.animate(frames, arguments.animation)


def _table(figures: dict[str, float]) -> str:
    rows = {
        'frames': '{frames} in {seconds:.1f} s',
        'tracked': '{tracked_share:.1%} of the targets present',
        'predicted error': 'mean {mean_error:.3g} m, RMS {rms_error:.3g} m',
        'worst error': '{worst_error:.3g} m',
        'switches': '{switches} ({switches_per_minute:.0f} a minute)',
    }
    if figures['worst_error'] == 0:
        rows |= dict.fromkeys(['predicted error', 'worst error'], 'none: no target was located')
    return aligned([[name, text.format(**figures)] for name, text in rows.items()])
