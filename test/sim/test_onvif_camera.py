"""The simulated ONVIF camera, through the standard library's HTTP client."""

import base64
import hashlib
import http.client
import math
import os
import re
import urllib.error
import urllib.request
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import datetime, timezone
from math import degrees, radians
from urllib.parse import urljoin, urlsplit
from xml.etree import ElementTree

import numpy as np
import pytest

pytest.importorskip('defusedxml')

from foa_ros.model.site import Mount
from foa_ros.sim.heads import Heads, TurnMotor
from foa_ros.sim.onvif.camera import SimulatedCamera
from foa_ros.sim.onvif.descriptions import DEGREES, PROFILE
from foa_ros.sim.onvif.envelopes import NAMES
from foa_ros.sim.onvif.quirks import Quirks
from foa_ros.sim.settings import SimSettings

HEAD = Mount(
    'gate',
    max_speed=radians(100),
    max_acceleration=radians(300),
    latency=0.2,
    zoom=(radians(2), radians(60)),
)
PASSWORD = 'a <secret>'


def token(created, password=PASSWORD):
    nonce = os.urandom(8)
    digest = hashlib.sha1(nonce + (created + password).encode()).digest()
    return (
        '<wsse:Security><wsse:UsernameToken><wsse:Username>admin</wsse:Username>'
        f'<wsse:Password>{base64.b64encode(digest).decode()}</wsse:Password>'
        f'<wsse:Nonce>{base64.b64encode(nonce).decode()}</wsse:Nonce>'
        f'<wsu:Created>{created}</wsu:Created></wsse:UsernameToken></wsse:Security>'
    )


def message(operation, content='', header=''):
    names = ' '.join(f'xmlns:{prefix}="{name}"' for prefix, name in NAMES.items())
    body = f'<env:Body><{operation}>{content}</{operation}></env:Body>'
    return f'<env:Envelope {names}><env:Header>{header}</env:Header>{body}</env:Envelope>'.encode()


class Caller:
    def __init__(self, mount=HEAD, **quirks):
        self.now = 1.7e9
        self.camera = SimulatedCamera(
            mount, Quirks(**quirks), password=PASSWORD, clock=lambda: self.now, sleep=self.wait
        )

    def wait(self, seconds):
        self.now += seconds

    def call(self, operation, content='', header='', password=PASSWORD):
        """The reply, or else the innermost subcode or the HTTP status."""
        paths = {'tds': '', 'trt': '/onvif/media', 'tptz': '/onvif/ptz'}
        url = urljoin(self.camera.url, paths[operation.split(':')[0]])
        handlers = [urllib.request.ProxyHandler({})]
        if password:
            handlers.append(urllib.request.HTTPDigestAuthHandler())
            handlers[-1].add_password('simulated camera', url, 'admin', password)
        try:
            opener = urllib.request.build_opener(*handlers)
            with opener.open(url, message(operation, content, header), 30) as reply:
                return ElementTree.parse(reply).getroot()
        except urllib.error.HTTPError as error:
            if error.code == 401:
                return 401
            return re.findall(r'>ter:(\w+)<', error.read().decode())[-1]

    def ptz(self, operation, content=''):
        profile = f'<tptz:ProfileToken>{PROFILE}</tptz:ProfileToken>'
        return self.call(f'tptz:{operation}', profile + content)

    def go(self, x, y, zoom=0, space=''):
        space = space and f'space="{space}"'
        place = f'<tt:PanTilt x="{x}" y="{y}" {space}/><tt:Zoom x="{zoom}"/>'
        return self.ptz('AbsoluteMove', f'<tptz:Position>{place}</tptz:Position>')

    def spin(self, x, timeout=''):
        timeout = timeout and f'<tptz:Timeout>{timeout}</tptz:Timeout>'
        velocity = f'<tptz:Velocity><tt:PanTilt x="{x}" y="0"/></tptz:Velocity>'
        return self.ptz('ContinuousMove', velocity + timeout)

    def position(self):
        parts = self.ptz('GetStatus').findall('.//tt:Position/*', NAMES)
        return [float(part.get(name)) for part in parts for name in 'xy' if part.get(name)]

    def settled(self):
        self.wait(1000)
        return np.degrees(self.camera.angles())


@pytest.fixture
def start():
    with ExitStack() as stack:

        def start(*mount, **quirks):
            caller = Caller(*mount, **quirks)
            stack.enter_context(caller.camera)
            return caller

        yield start


def test_the_closed_form_moves_as_the_stepped_heads_do():
    rng, settings = np.random.default_rng(1), SimSettings()
    heads, motor = Heads([replace(HEAD, latency=0.0)]), TurnMotor(radians(300))
    for step in range(200):
        if rng.random() < 0.25:
            goal = rng.normal(0, rng.choice([0.02, 1.0]))
            heads.command(0, (goal, 0.0), step / 10, settings)
            motor.go(goal, radians(100), step / 10)
        heads.move(step / 10, 0.1, heads.angles, np.zeros(1, bool), settings)
        assert degrees(motor.state_at((step + 1) / 10)[0] - heads.angles[0, 0]) == pytest.approx(
            0, abs=1.5
        )


def test_a_move_starts_after_the_latency_and_the_position_is_that_of_the_moment(start):
    caller = start()
    caller.go(0.5, -0.5, 1)
    caller.wait(0.2)
    assert caller.position() == pytest.approx([0, 0, 0], abs=1e-6)
    caller.wait(0.2)
    assert caller.position() == pytest.approx([6 / 180, -6 / 90, 0.05], abs=1e-5)
    assert caller.settled() == pytest.approx([-90, -45])
    assert degrees(caller.camera.view()) == pytest.approx(2)


def test_an_endless_head_takes_the_short_way_and_one_with_stops_the_long(start):
    for mount, last in (HEAD, -198), (replace(HEAD, pan_limits=(-math.pi, math.pi)), 162):
        caller = start(mount)
        for x in 0.9, -0.9:
            caller.go(x, 0)
            pan, _ = caller.settled()
        assert (pan, caller.position()[0]) == pytest.approx((last, -0.9))


@pytest.mark.parametrize(
    ('quirks', 'signs'),
    [
        ({}, (-1, 1)),
        ({'wrong_pan': True}, (1, 1)),
        ({'wrong_tilt': True}, (-1, -1)),
        ({'reverse': True}, (1, -1)),
    ],
)
def test_both_spaces_count_to_the_right_and_up_unless_a_quirk_turns_them(start, quirks, signs):
    caller = start(has_degrees=True, **quirks)
    caller.go(18, 9, space=DEGREES)
    assert caller.settled() == pytest.approx(np.multiply(signs, [18, 9]))
    assert caller.position()[:2] == pytest.approx([0.1, 0.1])
    caller.camera.change(status_in_degrees=True)
    assert caller.position()[:2] == pytest.approx([18, 9])


def test_past_straight_down_e_flip_reports_the_other_pair_of_angles(start):
    mount = replace(HEAD, tilt_limits=(-math.pi, 0))
    caller = start(mount, has_degrees=True, status_in_degrees=True, e_flip=True)
    caller.go(-145, -160)
    caller.settled()
    assert caller.position()[:2] == pytest.approx([35, -20])


def test_a_refused_move_moves_nothing(start):
    caller = start()
    assert caller.go(1.01, 0) == caller.go(0.5, 0, 2) == caller.go('nan', 0) == 'InvalidPosition'
    assert caller.go(0.5, 0, space=DEGREES) == 'SpaceNotSupported'
    assert caller.call('tptz:AbsoluteMove') == 'NoProfile'
    caller.camera.change(has_absolute=False)
    assert caller.go(0.5, 0) == 'OptionalActionNotSupported'
    assert caller.settled() == pytest.approx([0, 0])
    assert not caller.camera.called('AbsoluteMove')


@pytest.mark.parametrize(
    ('quirks', 'expected'),
    [
        ({'position': 'none'}, []),
        ({'position': 'goal'}, [0.5, 0, 1]),
        ({'position': 'constant'}, [0, 0, 0]),
        ({'position_delay': 0.1}, [1.5 / 180, 0, 0.025]),
        ({'position_step': radians(5)}, [5 / 180, 0, 0.05]),
        ({'zoom_bend': 0.5}, [6 / 180, 0, 0.0025]),
        ({'delay': 0.1}, [24 / 180, 0, 0.1]),  # a challenge comes before each call
    ],
)
def test_a_position_may_be_absent_false_late_or_coarse(start, quirks, expected):
    caller = start(replace(HEAD, max_speed=radians(200)), **quirks)
    caller.go(0.5, 0, 1)
    caller.wait(0.4)
    assert caller.position() == pytest.approx(expected, abs=1e-5)


def test_a_move_of_the_zoom_alone_may_turn_the_head_and_zoom_may_slow_it(start):
    caller = start(zoom_turns=True, zoomed_speed=0.1)
    caller.go(0.5, 0, 1)
    caller.settled()
    caller.ptz('AbsoluteMove', '<tptz:Position><tt:Zoom x="1"/></tptz:Position>')
    caller.wait(4.2)
    assert degrees(caller.camera.angles()[0]) == pytest.approx(-50, abs=0.2)


def test_a_continuous_move_lasts_until_its_timeout_or_a_stop(start):
    caller = start(usual_timeout=180, whole_timeouts=True)
    assert caller.spin(0.1, 'PT0.5S') == 'TimeoutNotSupported'
    caller.spin(0.1, 'PT2S')
    assert caller.settled()[0] == pytest.approx(-20)
    caller.spin(-0.1)
    assert caller.settled()[0] == pytest.approx(1780)
    caller.spin(0.1)
    caller.wait(1)
    assert caller.ptz('GetStatus').findtext('.//tt:MoveStatus/tt:PanTilt', '', NAMES) == 'MOVING'
    caller.ptz('Stop')
    assert caller.settled()[0] == pytest.approx(1770, abs=1e-3)
    assert caller.ptz('GetStatus').findtext('.//tt:MoveStatus/tt:PanTilt', '', NAMES) == 'IDLE'


def test_digest_takes_only_the_right_password_and_the_clock_needs_none(start):
    caller = start(authentication='digest', clock_offset=-1e9)
    assert caller.call('tds:GetDeviceInformation', password='wrong') == 401
    assert caller.call('tds:GetDeviceInformation').findtext('.//tds:SerialNumber', '', NAMES)
    date = caller.call('tds:GetSystemDateAndTime', password='')
    assert date.findtext('.//tt:Year', '', NAMES) == '1992'


def test_a_digest_serves_once_and_its_nonce_goes_stale(start):
    caller = start(nonce_seconds=10)
    url, data = caller.camera.url, message('tds:GetDeviceInformation')
    signer = urllib.request.HTTPDigestAuthHandler()
    signer.add_password('simulated camera', url, 'admin', PASSWORD)

    def post(proof):
        with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)) as connection:
            connection.request('POST', urlsplit(url).path, data, {'Authorization': proof})
            return connection.getresponse().getheader('WWW-Authenticate')

    challenge = dict(re.findall(r'(\w+)="?([^",]+)', post('')))
    request = urllib.request.Request(url, data)
    first, second = (f'Digest {signer.get_authorization(request, challenge)}' for _ in range(2))
    assert post(first) is None
    assert 'stale' not in post(first)
    caller.wait(11)
    assert 'stale=true' in post(second)


@pytest.mark.parametrize('status', ['IDLE', 'UNKNOWN', 'absent'])
def test_a_careless_camera_cuts_a_goal_to_its_range_and_hides_that_it_moves(start, status):
    caller = start(clamps=True, move_status=status)
    caller.go(0, 7)
    caller.wait(0.5)
    assert caller.ptz('GetStatus').findtext('.//tt:MoveStatus/*', 'absent', NAMES) == status
    assert caller.settled() == pytest.approx([0, 90])


def test_a_token_serves_once_and_only_by_the_camera_s_clock(start):
    caller = start(authentication='token', clock_offset=3600, only_z=True)
    ours, its = (datetime.fromtimestamp(caller.now + k, timezone.utc) for k in (0, 3600))
    good = token(its.isoformat().replace('+00:00', 'Z'))
    assert caller.call('trt:GetProfiles', header=good).find('.//tt:PTZConfiguration', NAMES)[0].text
    for bad in (
        good,
        '',
        token(its.isoformat()),
        token(ours.isoformat().replace('+00:00', 'Z')),
        token(its.isoformat().replace('+00:00', 'Z'), 'wrong'),
    ):
        assert caller.call('trt:GetProfiles', header=bad) == 'NotAuthorized'


def test_it_dies_and_comes_back_at_home_on_the_same_port(start):
    caller = start()
    caller.go(0.5, 0.5, 1)
    caller.settled()
    caller.camera.die()
    with pytest.raises(urllib.error.URLError, match='refused'):
        caller.position()
    caller.camera.reboot(clock_offset=-1.7e9)
    caller.settled()
    assert caller.position() == pytest.approx([0, 0, 0])
    assert caller.ptz('GetStatus').findtext('.//tt:UtcTime', '', NAMES).startswith('1970')


@pytest.mark.parametrize(
    ('reply', 'status', 'shown'),
    [
        ('sound', 200, b'</env:Envelope>'),
        ('huge', 200, b' ' * 50_000),
        ('entities', 200, b'&e6;'),
        ('page', 200, b'<html>'),
        ('redirect', 307, b''),
    ],
)
def test_replies_share_a_connection_and_can_be_spoilt(start, reply, status, shown):
    camera = start().camera
    url = urlsplit(camera.url)
    connection = http.client.HTTPConnection(url.netloc, timeout=30)
    for quirk in 'sound', reply:
        camera.change(reply=quirk)
        connection.request('POST', url.path, message('tds:GetServices'))
        data = (answer := connection.getresponse()).read(100_000)
    connection.close()
    assert (answer.status, shown in data, camera.connections) == (status, True, 1)


@pytest.mark.parametrize('host', ['0.0.0.0', '[::]', 'gate.invalid'])
def test_it_listens_on_loopback_only(host, monkeypatch):
    monkeypatch.setattr('socket.socket', lambda *_: pytest.fail('it opened a socket'))
    with pytest.raises(ValueError, match='loopback only'):
        SimulatedCamera(HEAD, url=f'http://{host}:0/onvif')
