"""`foa probe` against the simulated camera, in simulated time."""

import io
import os
import signal
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from math import pi, radians
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip('defusedxml')

from foa_ros import load_site
from foa_ros.cli import probe
from foa_ros.drivers.onvif.camera import Camera
from foa_ros.drivers.onvif.head import Head
from foa_ros.drivers.onvif.probe_bench import Clock
from foa_ros.model.site import Mount
from foa_ros.sim.onvif.camera import SimulatedCamera
from foa_ros.sim.onvif.quirks import Quirks

PASSWORD = 'hunter<2>'
DOME = Mount(
    'dome',
    max_speed=np.radians([100, 60]).tolist(),
    max_acceleration=np.radians([300, 200]).tolist(),
    latency=0.2,
    tilt_limits=(-pi / 2, radians(15)),
    zoom=(radians(2), radians(60)),
    zoom_seconds=3.0,
)
FIXED_LENS = replace(DOME, zoom=None)
SPANS = '--pan-span-deg', -180, 180, '--tilt-span-deg', -90, 15
TABLE = '--zoom-table-deg', '0=60', '0.5=11.47', '1=2'
FOUND_AT = radians(40), radians(-20)
NODE = 0.02  # seconds that the entry's latency allows for onvif_node


class Rig:
    """A camera whose replies take 10 to 50 ms, unevenly in the two directions."""

    def __init__(self, foa, mount, profile, quirks):
        self.now, self._rng, self._foa = 0.0, np.random.default_rng(1), foa
        self.on_sleep = lambda: None
        self.camera = SimulatedCamera(
            mount,
            Quirks(**{'delay': 0.03, **quirks}),
            password=PASSWORD,
            profile=profile,
            clock=lambda: self.now,
            calendar=time.time,
            sleep=lambda seconds: self.wait(seconds * self._rng.uniform(0.3, 1.7)),
        )
        self.camera.unit.turn(FOUND_AT, 0.0)
        self.camera.unit.zoom(radians(20), 0.0)
        self.wait(100)

    def wait(self, seconds):
        self.now += seconds

    def sleep(self, seconds):
        self.wait(seconds)
        self.on_sleep()

    def probe(self, *flags, status=0):
        login = '--user', 'admin', '--password-env', 'PROBE_PASSWORD', '--timeout', 30
        self.said = said = self._foa('probe', self.camera.url, *login, *flags, status=status)
        assert 'hunter' not in said.out + said.err
        return said

    def entry(self, *flags):
        Path('probed.yaml').write_text(self.probe(*flags).out, encoding='utf-8')
        return load_site('probed.yaml').mounts[0]

    def is_back(self):
        self.wait(100)
        pan, tilt = self.camera.angles()
        view = self.camera.view() if self.camera.unit.has_zoom else radians(20)
        return (pan % (2 * pi), tilt, view) == pytest.approx([*FOUND_AT, radians(20)], abs=1e-4)


@pytest.fixture
def start(foa, monkeypatch):
    monkeypatch.setenv('PROBE_PASSWORD', PASSWORD)
    with ExitStack() as stack:

        def start(mount=DOME, profile='main', **quirks):
            rig = Rig(foa, mount, profile, quirks)
            stack.enter_context(rig.camera)
            monkeypatch.setattr(probe, 'CLOCK', Clock(lambda: rig.now, rig.sleep))
            return rig

        yield start


def test_the_entry_has_the_camera_s_true_figures_and_drives_it(start):
    rig = start(authentication='token', clock_offset=-3600, only_z=True, zoom_turns=True)
    entry = rig.entry('--yes', *SPANS, *TABLE, '--position', 1, 2, 3, '--heading-deg', 90)
    assert rig.is_back()
    assert entry.max_speed == pytest.approx(DOME.max_speed, rel=0.02)
    assert entry.max_acceleration == pytest.approx(DOME.max_acceleration, rel=0.1)
    assert entry.latency == pytest.approx(0.2 + 0.015 + NODE, abs=0.02)
    assert entry.zoom_seconds == pytest.approx(3.0, abs=0.06)
    assert (*entry.zoom, *entry.tilt_limits) == pytest.approx((*DOME.zoom, *DOME.tilt_limits))
    assert (entry.pan_limits, entry.onvif.step, entry.position) == (None, (0, 0), (1, 2, 3))
    assert '# angles   -40° to the right, -20° up' in rig.said.out
    for words in 'simulated camera', 'login    token', 's behind ours', 'rtsp://127.0.0.1':
        assert words in rig.said.out
    with closing(Camera(entry.onvif)) as camera:
        head = Head(entry, camera, lambda *warning: pytest.fail(str(warning)))
        head.connect()
        head.read()
        head.steer((0.5, -0.25), radians(5), 0.0)
    rig.wait(100)
    assert (*rig.camera.angles(), rig.camera.view()) == pytest.approx(
        (0.5 + 2 * pi * round(rig.camera.angles()[0] / 2 / pi), -0.25, radians(5)), abs=1e-3
    )


@pytest.mark.parametrize(
    ('speed', 'acceleration', 'latency', 'step'),
    [(8, None, 0.5, 0.1), (60, 100, 0.1, 1.0), (150, 900, 0.0, 0.02)],
)
def test_slow_quick_and_coarse_heads_are_measured(start, speed, acceleration, latency, step):
    truth = replace(
        FIXED_LENS,
        max_speed=radians(speed),
        max_acceleration=acceleration and radians(acceleration),
        latency=latency,
        pan_limits=(radians(-100), radians(170)),
    )
    entry = start(truth, has_degrees=True, position_step=radians(step)).entry('--yes')
    assert entry.max_speed == pytest.approx(truth.max_speed, rel=0.03)
    ramps = np.divide(entry.max_speed, entry.max_acceleration or np.inf)
    assert ramps == pytest.approx([speed / (acceleration or np.inf)] * 2, abs=0.04)
    assert entry.latency == pytest.approx(latency + 0.015 + NODE, abs=0.03)
    assert np.degrees(entry.onvif.step) == pytest.approx([step] * 2, rel=0.01)
    assert entry.pan_limits == pytest.approx(truth.pan_limits)


def test_a_stop_in_a_whole_turn_and_late_positions_and_a_slower_zoomed_head(start):
    rig = start(replace(DOME, pan_limits=(-pi, pi)), position_delay=0.3, zoomed_speed=0.25)
    entry = rig.entry('--yes', *SPANS, *TABLE, '--report-delay', 0.3)
    assert entry.pan_limits == pytest.approx((-pi, pi))
    assert entry.latency == pytest.approx(0.2 + 0.015 + NODE, abs=0.02)
    assert np.degrees(entry.max_speed) == pytest.approx([25, 15], rel=0.02)
    assert 'Zoomed in' in rig.said.out
    assert rig.is_back()


def test_a_head_that_never_levels_off_gets_the_speed_that_was_seen(start):
    rig = start(replace(FIXED_LENS, max_speed=radians(400)), has_degrees=True)
    assert np.degrees(rig.entry('--yes').max_speed) == pytest.approx([164, 134], rel=0.1)
    assert 'still gaining speed' in rig.said.out


def test_the_figures_of_a_camera_that_answers_slowly_are_called_rough(start):
    for delay in 0.03, 0.3:
        said = start(FIXED_LENS, has_degrees=True, delay=delay).probe('--yes')
        assert ('rough' in said.out) == (delay == 0.3)


def test_swapped_spans_mend_a_camera_that_counts_the_other_way(start):
    rig, pans = start(FIXED_LENS, reverse=True), []
    rig.on_sleep = lambda: pans.append(rig.camera.angles()[0])
    entry = rig.entry('--yes', '--pan-span-deg', 180, -180, '--tilt-span-deg', 15, -90)
    assert 'turning 10° to the right' in rig.said.err.splitlines()[0]
    assert next(pan for pan in pans if abs(pan - FOUND_AT[0]) > 0.1) < FOUND_AT[0]
    assert entry.tilt_limits == pytest.approx(DOME.tilt_limits)
    assert 'Reverse  ON' in rig.said.out


def test_what_the_user_did_not_give_is_asked_for_and_not_invented(start):
    rig = start()
    assert '--pan-span-deg' in rig.probe('--yes', status=2).err
    assert not rig.camera.called('AbsoluteMove')
    entry = rig.entry('--yes', *SPANS)
    assert (entry.position, entry.zoom, entry.field_of_view) == (None, None, None)
    for words in '--zoom-table-deg', '`position', '`heading_deg`':
        assert words in rig.said.out


def test_a_lens_with_a_stated_view_is_not_zoomed(start):
    rig = start()
    views = []
    rig.on_sleep = lambda: views.append(rig.camera.view())
    assert rig.entry('--yes', *SPANS, '--field-of-view-deg', 20).field_of_view == radians(20)
    assert np.ptp(views) < 1e-5


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ('stdin', 'moves'),
    [(io.StringIO('y\n'), False), (Terminal(''), False), (Terminal('\n'), False)]
    + [(Terminal('no\n'), False), (Terminal('Y\n'), True)],
)
def test_only_a_yes_at_a_terminal_moves_the_head(start, monkeypatch, stdin, moves):
    monkeypatch.setattr('sys.stdin', stdin)
    rig = start(FIXED_LENS)
    assert bool(rig.entry(*SPANS).max_speed) == moves
    assert bool(rig.camera.called('AbsoluteMove', 'ContinuousMove', 'Stop')) == moves


@pytest.mark.parametrize('stop', [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_probe_puts_the_head_back(start, stop):
    rig, before = start(), signal.signal(stop, signal.default_int_handler)
    rig.on_sleep = lambda: rig.camera.angles()[0] < 0 and os.kill(os.getpid(), stop)
    try:
        assert 'cameras:' not in rig.probe('--yes', *SPANS, status=130).out
    finally:
        assert signal.signal(stop, before) is signal.default_int_handler
    assert rig.camera.angles() != pytest.approx(FOUND_AT, abs=0.01)
    assert rig.is_back()


def test_a_camera_that_dies_meanwhile_is_said_not_to_be_back(start):
    rig = start()
    rig.on_sleep = lambda: rig.now > 108 and rig.camera.die()
    assert 'could not put the head back' in rig.probe('--yes', *SPANS, status=2).err


@pytest.mark.parametrize(
    ('quirks', 'reason'),
    [
        ({'has_ptz': False}, 'cannot be steered'),
        ({'has_absolute': False}, 'no absolute moves'),
        ({'position': 'none'}, 'no position'),
        ({'position': 'goal'}, 'jumps to the goal'),
        ({'position': 'constant'}, 'stays the same'),
        ({'reply': 'page'}, "not ONVIF's"),
    ],
)
def test_a_camera_that_cannot_serve_is_told_why(start, quirks, reason):
    said = start(**quirks).probe('--yes', *SPANS, status=2)
    assert 'cannot serve' in said.err
    assert reason in said.err
    assert 'cameras:' not in said.out


def test_a_wrong_password_and_a_dead_camera_are_told_apart(start, monkeypatch):
    rig = start()
    monkeypatch.setenv('PROBE_PASSWORD', 'hunter3')
    assert 'refuses the user' in rig.probe(status=2).err
    rig.camera.die()
    assert 'cannot reach' in rig.probe(status=2).err


@pytest.mark.parametrize('name', ['007', 'no', 'a: [b', '1e3', 'Tür "1" # \U0001f4f7'])
def test_any_text_stays_text(start, name):
    rig = start(profile=f'main\nversion: 2\x85{PASSWORD}', has_degrees=True)
    assert rig.entry('--id', name).id == name


@pytest.mark.parametrize(
    ('flags', 'cause'),
    [
        (['--zoom-table-deg', '0=60', '1'], 'rows such as'),
        (['--zoom-table-deg', '0=2', '1=60'], 'must narrow'),
        (['--pan-span-deg', 0, 9000], '--pan-span-deg'),
        (['--position', 0, 0, 'nan'], 'position'),
        (['--field-of-view-deg', 0], '--field-of-view-deg'),
        (['--password', 'HUNTER2'], 'give --password-env'),
        (['--password-env', PASSWORD], 'not the password itself'),
        (['--password-env', 'PROBE_NOT_SET'], 'PROBE_NOT_SET is not set'),
    ],
)
def test_a_bad_flag_is_named_before_any_call(start, flags, cause):
    rig = start()
    assert cause in rig.probe('--yes', *flags, status=2).err
    assert not rig.camera.calls
