"""The bag or the table that `foa track` and `foa calibrate` read, and their flags."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from foa_ros.cli import arguments as shared
from foa_ros.cli.outputs import refuse_overwrite
from foa_ros.files.disk import refuse_by_name
from foa_ros.files.recordings.bags import CAMERA_INPUTS, BagReader, is_bag
from foa_ros.files.recordings.camera_rows import CameraRows, RecordedTable
from foa_ros.files.recordings.table_file import load_table
from foa_ros.files.sites.scene_file import is_site_file
from foa_ros.fleet.frames import Lookup
from foa_ros.messages import inputs
from foa_ros.model.faults import Faults
from foa_ros.model.observations import Bearing, ImagePoints, TimedInput
from foa_ros.tracking import TrackerSettings

_SETTINGS = (
    *('window', 'target_timeout', 'max_speed', 'max_delay'),
    *('max_detections', 'min_score', 'frame_id'),
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        'recording',
        metavar='RECORDING',
        help='a table of time, camera, and pan_deg and tilt_deg or u and v; or a bag',
    )
    shared.add_site_arguments(parser, with_targets=False)
    parser.add_argument('--json', action='store_true', help='print JSON in place of the table')
    add = parser.add_argument_group("tracking, as the node's parameters").add_argument
    add('--window', type=float, metavar='S', help='between bearings that locate a target (1)')
    add('--target-timeout', type=float, metavar='S', help='before an unseen target is lost (1)')
    add('--max-speed', type=float, metavar='M/S', help='of the fastest targets (40)')
    add('--max-delay', type=float, metavar='S', help='up to which a stamp is believed (2)')
    add('--max-detections', type=int, metavar='N', help='in one frame (200)')
    add('--min-score', type=float, metavar='SCORE', help='of the boxes that count (0)')
    add('--classes', metavar='A,B', help='of the boxes that count (all)')
    add('--frame-id', metavar='FRAME', help='the frame of the site (map)')
    add = parser.add_argument_group('choosing the input').add_argument
    add('--ignore-labels', action='store_true', help='where cameras name targets each its own way')
    add('--ignore-cue', action='store_true', help="leave out a bag's target topics")
    shared.add_remap_argument(add)


def check_recording(arguments: Namespace) -> None:
    """Refuse what cannot be the recording, before the site is read."""
    path = arguments.recording
    if is_bag(path):
        refuse_overwrite(arguments, path)
        refuse_overwrite(arguments, Path(path).parent / 'metadata.yaml')
        return
    if is_site_file(path):
        raise ValueError(f'{path} is not a table or a bag: give the recording, then the site')
    if arguments.remap:
        raise ValueError('--remap is for bags; name the columns of a table with --column')
    refuse_by_name(path)


class Source:
    """Iterate it once. `shift` takes a time of its inputs to the recording's own."""

    def __init__(self, arguments: Namespace, with_cue: bool = True) -> None:
        self.path, self.faults, self.settings = arguments.recording, Faults(), _settings(arguments)
        self._with_labels, self.progress = not arguments.ignore_labels, 0.0
        self._reader: BagReader | RecordedTable
        self.lookup: Lookup | None
        self.table: RecordedTable | None
        self.bearings = 0  # so far, with the points and boxes of images
        check_recording(arguments)
        for name in ('max_range', 'min_baseline'):
            if getattr(arguments, name) is not None:
                shared.notify(f'--{name.replace("_", "-")} limits assignments, and not tracking')
        if is_bag(self.path):
            self.site = self.given_site = shared.read_site(arguments, True, may_be_empty=True)
            kinds = (
                *CAMERA_INPUTS,
                *(inputs.TARGETS if with_cue and not arguments.ignore_cue else ()),
            )
            remap, frame = shared.key_values(arguments.remap, '--remap'), self.settings.frame_id
            bag = BagReader(self.path, self.site, self.faults, kinds, remap, frame, shared.notify)
            self._reader, self.lookup, self.table, self.shift = bag, bag.lookup, None, 0.0
            return
        self.given_site, options = shared.read_site(arguments), shared.read_options(arguments)
        table = load_table(self.path, self.given_site, options, self._with_labels)
        self._reader, self.lookup, self.table, self.shift = table, None, table, table.rows.shift
        self.site, self.settings = table.rows.site, _fitted(self.settings, table.rows, arguments)

    def __iter__(self) -> Iterator[TimedInput]:
        reader = self._reader
        for count, item in enumerate(reader):
            self.progress = (
                reader.progress if isinstance(reader, BagReader) else count / len(reader)
            )
            if isinstance(item.content, ImagePoints):
                self.bearings += len(item.content.pixels)
            elif isinstance(item.content, Bearing):
                self.bearings += 1
                if not self._with_labels:
                    item = item._replace(content=item.content._replace(target=''))
            yield item


def _settings(arguments: Namespace) -> TrackerSettings:
    given = shared.given_settings(arguments, _SETTINGS)
    if arguments.classes:
        given['classes'] = tuple(name.strip() for name in arguments.classes.split(','))
    return TrackerSettings(**given)


def _fitted(settings: TrackerSettings, table: CameraRows, given: Namespace) -> TrackerSettings:
    """The node's defaults suit video, and would lose every target of a sparse table."""
    if (
        given.target_timeout is None
        and (period := table.frame_period()) > settings.target_timeout / 1.5
    ):
        settings = replace(settings, target_timeout=float(f'{2.5 * period:.2g}'))
        shared.notify(
            f'frames are {period:.3g} s apart, so a target is kept for '
            f'{settings.target_timeout:g} s; choose with --target-timeout'
        )
    if given.window is None and (gap := table.camera_gap()) > settings.window:
        settings = replace(settings, window=min(float(f'{2 * gap:.2g}'), 3600.0))
        shared.notify(
            f'cameras report {gap:.3g} s apart, so bearings within {settings.window:g} s locate a '
            'target together; choose with --window'
        )
    return settings
