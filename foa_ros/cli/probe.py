"""Say what an ONVIF camera can do, measure its head, and print its entry for a site."""

import signal
import sys
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from foa_ros.cli import probe_report
from foa_ros.cli.arguments import notify
from foa_ros.drivers.onvif.axes import Axes
from foa_ros.drivers.onvif.camera import Camera
from foa_ros.drivers.onvif.errors import CameraError
from foa_ros.drivers.onvif.probe import Probe
from foa_ros.drivers.onvif.probe_bench import Bench, Clock
from foa_ros.files.sites.site_keys import CAMERA_KEYS, ONVIF_KEYS
from foa_ros.model import checks
from foa_ros.model.site import Mount

EXAMPLES = (
    'http://192.0.2.7 --user admin --password-env GATE_PASSWORD',
    'http://192.0.2.7 --user admin --password-env GATE_PASSWORD --id gate --position 0 0 4 \\\n'
    '      --heading-deg 90 --pan-span-deg -180 180 --tilt-span-deg -90 15 \\\n'
    '      --zoom-table-deg 0=58 0.1=31 0.3=12 0.6=4.6 1=2.3 > gate.yaml',
)
CLOCK = Clock()
_QUESTION = 'To be measured, it will pan all the way round, tilt and zoom. Move it now? [y/N] '
_OF_CAMERA = ('position', 'heading_deg', 'field_of_view_deg')
_SPAN_ADVICE = (
    'give --pan-span-deg and --tilt-span-deg: the angles at the ends of its generic range, to the '
    'right and up, by its data sheet. A dome may have `-180 180` and `-90 15`'
)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add('url', metavar='URL', help='of its device service, or only http://HOST[:PORT]')
    add('--user', metavar='NAME', help='an ONVIF user who may steer')
    add('--password-env', metavar='VARIABLE', help='the environment variable with the password')
    add('--password', help=SUPPRESS)  # or it would count as short for the flag above, and be shown
    add('--yes', action='store_true', help='move the head without asking')
    add = parser.add_argument_group('what ONVIF does not tell').add_argument
    add('--id', default='camera', metavar='NAME', help='in the site')
    add('--position', type=float, nargs=3, metavar=('X', 'Y', 'Z'), help='of the head')
    add('--heading-deg', type=float, metavar='D', help='of pan 0, clockwise from north')
    for name, way in ('pan', 'to the right'), ('tilt', 'upwards'):
        words = f'the angles at the ends of its generic {name}, {way}'
        add(f'--{name}-span-deg', type=float, nargs=2, metavar='D', help=words)
    add = parser.add_argument_group('its lens').add_mutually_exclusive_group().add_argument
    add('--zoom-table-deg', nargs='+', metavar='ZOOM=VIEW', help="views across the image's width")
    add('--field-of-view-deg', type=float, metavar='D', help='of a lens that is not to zoom')
    add = parser.add_argument_group('where needed').add_argument
    add('--profile', metavar='TOKEN', help='by default the first that can be steered')
    add('--report-delay', type=float, metavar='S', help='how old its positions are (0)')
    add('--timeout', type=float, metavar='S', help='for a reply (2)')
    add('--service-port', type=int, metavar='N', help='of its media and PTZ services')
    add('--fingerprint', metavar='SHA256', help='of its certificate, for https')


def run(arguments: Namespace) -> None:
    given = _given(arguments)
    mount = Mount(given['id'], onvif=CAMERA_KEYS['onvif'](_as_read(given['onvif'])))
    assert mount.onvif
    with closing(Camera(mount.onvif)) as camera:
        try:
            _probe(camera, mount, given, arguments.yes)
        except CameraError as error:
            raise ValueError(f'the camera cannot serve: {error}') from None


def _probe(camera: Camera, mount: Mount, given: dict[str, Any], may_move: bool) -> None:
    assert mount.onvif
    profile = camera.profile()
    ptz = camera.ptz(profile)
    for line in probe_report.abilities(camera, profile, ptz):
        print(f'# {line}', flush=True)
    if not ptz.spaces:
        raise CameraError('it makes no absolute moves')
    status = ptz.status()
    try:
        axes = Axes(mount, ptz)
        pan, tilt = axes.positions(status)
    except CameraError as error:
        if '_span_deg' not in str(error):
            raise
        raise ValueError(
            f'the camera does not tell its angles in degrees; {_SPAN_ADVICE}'
        ) from None
    print(f'# {probe_report.angles(pan, tilt)}', flush=True)
    if not (may_move or _is_allowed()):
        notify('nothing was moved or measured; to allow that, answer y or give --yes')
        print(probe_report.site(given, ptz, axes, None))
        return
    bench, table = Bench(ptz, axes, CLOCK), mount.onvif.zoom_table
    zooms = (table[0][0], table[-1][0]) if table else (0.0, 1.0)
    if 'field_of_view_deg' in given:  # that view holds for the present zoom only
        zooms = 0.0, 0.0
    probe = Probe(bench, axes, zooms, notify)
    with _put_back(camera, bench):
        measured = probe.measure()
    print(probe_report.site(given, ptz, axes, measured))


def _given(arguments: Namespace) -> dict[str, Any]:
    """The flags as a camera's entry. Each is checked as a site's key is, before anything moves."""
    flags = {name: value for name, value in vars(arguments).items() if value is not None}
    if 'password' in flags:
        raise ValueError('put the password into an environment variable, and give --password-env')
    if 'zoom_table_deg' in flags:
        try:
            rows = [row.split('=') for row in flags['zoom_table_deg']]
            flags['zoom_table_deg'] = sorted([float(zoom), float(view)] for zoom, view in rows)
        except ValueError:
            raise ValueError('--zoom-table-deg takes rows such as 0=60 0.5=9 1=2') from None
    if not (flags['id'] and flags['id'].isprintable()):
        raise ValueError('--id must be one line of text')
    own = {key: flags[key] for key in _OF_CAMERA if key in flags}
    onvif = {key: flags[key] for key in ONVIF_KEYS if key in flags}
    for key, value in (own | onvif).items():
        try:
            {**CAMERA_KEYS, **ONVIF_KEYS}[key](_as_read(value))
        except ValueError as error:
            raise ValueError(f'--{key.replace("_", "-")}: {error}') from None
    checks.position(own.get('position', (0, 0)))
    checks.number(own.get('heading_deg', 0), '--heading-deg', -360, 360)
    checks.number(own.get('field_of_view_deg', 1), '--field-of-view-deg', 1e-3, 170)
    return {'id': flags['id'], **own, 'onvif': onvif}


def _as_read(value: Any) -> Any:
    """From a site file, in which every number is still text."""
    if isinstance(value, dict):
        return {key: _as_read(item) for key, item in value.items()}
    return list(map(_as_read, value)) if isinstance(value, list) else str(value)


def _is_allowed() -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    print(_QUESTION, end='', file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ('y', 'yes')


@contextmanager
def _put_back(camera: Camera, bench: Bench) -> Iterator[None]:
    """However the block ends. An absolute move goes on without us."""
    stops = signal.SIGINT, signal.SIGTERM, getattr(signal, 'SIGHUP', signal.SIGTERM)
    before = {number: signal.getsignal(number) for number in stops}

    def handle(handler: Any) -> None:
        for number in stops:
            if before[number] != signal.SIG_IGN:  # as under nohup
                signal.signal(number, handler)

    def stop(*_: object) -> None:
        handle(signal.SIG_IGN)  # a second Ctrl-C must not cut the way back short
        raise KeyboardInterrupt

    handle(stop)
    try:
        yield
    finally:
        handle(signal.SIG_IGN)
        camera.close()  # a reply may be half read
        try:
            bench.send(bench.poses[0])
            notify('sent the head back to where it was')
        except CameraError as error:
            notify(f'could not put the head back: {error}')
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
