"""The page's server on loopback, without ROS: who is served, and what it does with bad requests."""

import json
import socket
from concurrent.futures import Future
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

pytest.importorskip('aiohttp', reason='the extra `console` is not installed')

from foa_ros.console.board import Board
from foa_ros.console.requests import Answer, Mishap
from foa_ros.console.server import MAX_BODY, Server
from foa_ros.console.settings import ConsoleSettings
from foa_ros.model.observations import Click, Hold, Priority

TOKEN, JSON = 'a-token-of-the-tests', {'Content-Type': 'application/json'}
HOLD = {'order': 'hold', 'camera': 'gate', 'held': True}


def picture(*targets):
    lists = {'cameras': [], 'targets': targets, 'events': []}
    return json.dumps({'version': 1, 'period': 0.2, **lists})


class Served:
    def __init__(self):
        self.board, self.given = Board(), []
        self.server = Server(ConsoleSettings(port=0), self.board, self.give)
        self.port = urlsplit(self.server.address).port

    def give(self, order):
        self.given.append(order)
        (future := Future()).set_result(Answer(getattr(order, 'target', '') != 'ghost', 'so'))
        return future

    def ask(self, path, body=None, **headers):
        data = json.dumps(body) if isinstance(body, dict | list) else body
        headers = JSON | {key.replace('_', '-'): value for key, value in headers.items()}
        with closing(HTTPConnection('127.0.0.1', self.port, timeout=45)) as connection:
            connection.request('GET' if body is None else 'POST', path, data, headers)
            response = connection.getresponse()
            return response.status, response.read(), response.headers

    def begin(self, text):
        """A connection on which only this has been sent."""
        connection = socket.create_connection(('127.0.0.1', self.port), timeout=45)
        connection.sendall(text.replace('\n', '\r\n').encode())
        return connection


@pytest.fixture
def served(monkeypatch, request):
    monkeypatch.setenv('FOA_CONSOLE_TOKEN', getattr(request, 'param', ''))
    with closing((served := Served()).server):
        yield served


def test_the_page_and_all_that_it_needs_come_from_loopback(served):
    assert served.server.address.startswith('http://127.0.0.1:')
    status, page, headers = served.ask('/')
    assert (status, b'//' in page) == (200, False)
    assert "default-src 'self'" in headers['Content-Security-Policy']
    assert b'Leaflet' in served.ask('/leaflet.js')[1][:200]
    assert [served.ask(path)[0] for path in ('/../board.py', '/server.py', '/orders')] == [404] * 3


def test_the_state_says_that_it_is_stale_and_sends_the_outline_once(served):
    assert json.loads(served.ask('/state')[1])['stale']
    served.board.post_picture(picture({'id': '<b>'}))
    served.board.post_outline('{"version": 1, "zones": [], "walls": [], "obstacles": []}')
    served.board.post_report('tracker', 1, 'blind cameras')
    state = json.loads(served.ask('/state')[1])
    assert (state['targets'], state['outline']['zones']) == ([{'id': '<b>'}], [])
    assert state['problems'][0]['node'] == 'tracker'
    later = json.loads(served.ask(f'/state?after=1&outline={state["outline_id"]}')[1])
    assert ('outline' in later, later['age'] > state['age']) == (False, True)


def test_pictures_without_diagnostics_do_not_pass_for_health():
    (board := Board()).post_picture(json.dumps(json.loads(picture()) | {'node': 'a', 'period': 60}))
    assert 'warnings are not known' in board.state()['problems'][0]['message']
    board.post_report('a', 0, 'OK')
    assert not [own for own in board.state()['problems'] if own['level'] == 1]


@pytest.mark.parametrize(
    ('order', 'given', 'status'),
    [
        (HOLD, Hold('gate', True), 200),
        ({'order': 'priority', 'target': 'van', 'value': 2.5}, Priority('van', '2.5'), 200),
        ({'order': 'priority', 'target': 'ghost', 'value': None}, Priority('ghost', ''), 409),
        ({'order': 'look_at', 'point': [1, 2]}, Click((1, 2)), 200),
        ({'order': 'knock', 'camera': 'gate', 'on': False}, Mishap('knock', 'gate', False), 200),
    ],
)
def test_an_order_is_passed_on_and_answered(served, order, given, status):
    assert served.ask('/orders', order, Origin=served.server.address[:-1])[0] == status
    assert served.given == [given]


@pytest.mark.parametrize(
    ('body', 'status', 'cause'),
    [
        ('{', 400, 'must be JSON'),
        ('[' * 4000, 400, 'must be JSON'),
        (b'\xff\xfe\xfd', 400, 'must be JSON'),
        ([HOLD], 400, 'a JSON object'),
        ({'order': 'holt'}, 400, "did you mean 'hold'"),
        ({'order': 'hold', 'camera': 'gate'}, 400, 'takes camera and held'),
        (HOLD | {'held': 'false'}, 400, 'true or false'),
        (HOLD | {'camera': 'gate\0x'}, 400, 'not valid text'),
        (HOLD | {'camera': '\udc80'}, 400, 'not valid text'),
        ('{"order": "look_at", "point": [NaN, 1]}', 400, 'point must be'),
        ({'order': 'look_at', 'point': [True, 1]}, 400, 'point must be'),
        ({'order': 'priority', 'target': 'van', 'value': 0}, 400, "'first' or a number"),
        (HOLD | {'camera': 'x' * MAX_BODY}, 413, 'at most 4096 bytes'),
        (iter([b' ' * MAX_BODY + b'{}']), 413, 'at most 4096 bytes'),
    ],
    ids=lambda value: repr(value)[:12] if isinstance(value, str | bytes) else None,
)
def test_a_wrong_order_is_refused_with_its_cause(served, body, status, cause):
    found, answer, _ = served.ask('/orders', body)
    assert (found, cause in json.loads(answer)['message'], served.given) == (status, True, [])


@pytest.mark.parametrize(
    'headers',
    [
        {'Origin': 'http://other.example'},
        {'Origin': 'null'},
        {'Origin': 'http://127.0.0.1:1'},
        {'Sec_Fetch_Site': 'cross-site'},
        {'Sec_Fetch_Site': 'same-site', 'Sec_Fetch_Dest': 'document'},
        {'Host': 'rebound.example', 'Origin': 'http://rebound.example'},
        {'Host': '127.0.0.1.example'},
    ],
    ids=str,
)
def test_another_site_s_page_can_neither_read_nor_order(served, headers):
    answers = served.ask('/state', **headers), served.ask('/orders', HOLD, **headers)
    assert ([status for status, _, _ in answers], served.given) == ([403, 403], [])


def test_a_form_gives_no_order_but_a_link_opens_the_page(served):
    assert served.ask('/orders', HOLD, Content_Type='text/plain')[0] == 415
    assert served.ask('/', Sec_Fetch_Site='cross-site', Sec_Fetch_Dest='document')[0] == 200
    assert served.ask('/', Sec_Fetch_Site='cross-site', Sec_Fetch_Dest='iframe')[0] == 403


@pytest.mark.parametrize(
    ('more', 'status'), [('Origin: http://other.example\n', b'403'), ('', b'413')]
)
def test_a_refusal_comes_before_the_body(served, more, status):
    start = 'POST /orders HTTP/1.1\nHost: localhost\nContent-Type: application/json\n'
    with served.begin(f'{start}{more}Expect: 100-continue\nContent-Length: 999999\n\n') as own:
        assert own.recv(100).split()[1] == status


def test_browsers_that_stall_delay_nobody(served):
    served.board.post_picture(picture({'id': 'x' * 10**7}))  # more than a socket holds
    start = 'POST /orders HTTP/1.1\nHost: localhost\nContent-Type: application/json\n'
    with ExitStack() as stalled:
        for text in ('GET /state HTTP/1.1\nHost: localhost\n\n', 'GET /sta') * 3:
            stalled.enter_context(served.begin(text))
        slow = stalled.enter_context(served.begin(f'{start}Content-Length: 50\n\n{{'))
        assert (served.ask('/orders', HOLD)[0], served.ask('/state')[0]) == (200, 200)
        assert slow.recv(100).split()[1] == b'408'


@pytest.mark.parametrize('served', [TOKEN], indirect=True)
def test_with_a_token_nothing_of_the_site_is_served_without_it(served):
    for headers in ({}, {'Authorization': f'Bearer {TOKEN}x'}, {'Authorization': 'Bearer \xe9'}):
        assert (
            served.ask('/state', **headers)[0] == served.ask('/orders', HOLD, **headers)[0] == 401
        )
    own = {'Authorization': f'Bearer {TOKEN}', 'Host': 'mast.example'}
    assert served.ask('/orders', HOLD, **own, Origin='http://other.example')[0] == 403
    assert (served.given, served.ask('/')[0]) == ([], 200)
    assert served.ask('/orders', HOLD, **own, Origin='https://mast.example')[0] == 200


@pytest.mark.parametrize('host', ['0.0.0.0', '::', '', '192.0.2.1', 'mast.example'])
def test_any_other_address_needs_a_good_token(monkeypatch, host):
    for token, cause in (('', 'needs a token'), ('secret', '16 to 200')):
        monkeypatch.setenv('FOA_CONSOLE_TOKEN', token)
        with pytest.raises(ValueError, match=cause):
            Server(ConsoleSettings(host), Board(), print)


def test_a_port_that_is_taken_is_named(served):
    with pytest.raises(ValueError, match=f'cannot listen on 127.0.0.1, port {served.port}'):
        Server(ConsoleSettings(port=served.port), Board(), print)
