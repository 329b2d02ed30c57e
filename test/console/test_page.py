"""The page in a real Chromium, served by console_node beside real nodes."""

import importlib.util
import json
import os
import sys
from http.server import HTTPServer, SimpleHTTPRequestHandler
from threading import Thread
from urllib.parse import urlsplit

import numpy as np
import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from std_msgs.msg import String

from foa_ros.messages import clouds
from foa_ros.model.observations import Tracks
from foa_ros.nodes.plumbing.outgoing import cloud_of, header
from scripts import browser
from scripts.live import start_console
from support.fleet import Fleet

if not os.environ.get('FOA_REQUIRE_BROWSER'):
    for module in ('aiohttp', 'playwright'):
        if not importlib.util.find_spec(module):
            pytest.skip(f'{module} is not installed', allow_module_level=True)
    if not browser.chromium_path():
        pytest.skip('Chromium is not installed', allow_module_level=True)

EVIL = '<img src=x onerror=alert(1)>'
PULL_THE_CABLE = """() => {
    const own = fetch, back = new Promise(done => { window.plugIn = done; });
    window.fetch = (...given) => back.then(() => own(...given));
}"""
X, Y = 465_000, 5_247_000
SITE = {
    'cameras': [
        {'id': 'gate', 'position': [X, Y, 4]},
        {'id': f'c{EVIL}', 'position': [X + 60, Y, 4]},
    ],
    'walls': [[[X + 70, Y], [X + 70, Y + 20]]],
    'zones': [
        {
            'id': EVIL,
            'priority': 5,
            'polygon': [[X + 30, Y + 20], [X + 60, Y + 20], [X + 60, Y + 70]],
        }
    ],
}


@pytest.fixture(scope='module')
def chromium():
    with browser.chromium() as started:
        yield started


class Visit:
    def __init__(self, chromium, wait, address, **options):
        self.context, self.wait, self.slips = chromium.new_context(**options), wait, []
        self.page = page = self.context.new_page()
        page.on('pageerror', lambda error: self.slips.append(error))
        page.on('dialog', lambda dialog: self.slips.append(dialog))
        own = address.split('#')[0]
        page.on('request', lambda r: r.url.startswith(own) or self.slips.append(r.url))
        page.goto(address)

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def until(self, selector, words):
        self.wait(lambda: self.page.is_visible(selector) and words in self.text(selector))

    def until_live(self):
        self.wait(lambda: not self.page.is_visible('#stale'))

    def press(self, name, tap=False):
        """On the map, at the point that has this name beside it."""
        script = """name => [...document.querySelectorAll('.tag')]
            .find(tag => tag.textContent.split('\\n')[0] === name)?.getBoundingClientRect()"""
        at = self.wait(lambda: self.page.evaluate(script, name))
        (self.page.touchscreen.tap if tap else self.page.mouse.click)(at['x'], at['y'])

    def order(self, act, words):
        """A busy machine may lose or refuse one, which the page then says."""

        def is_answered():
            if (answer := self.text('#answer')) != '…' and words not in answer:
                act()
            return words in answer

        self.wait(is_answered)


@pytest.fixture
def visit(chromium):
    visits = []
    yield lambda *own, **options: visits.append(Visit(chromium, *own, **options)) or visits[-1]
    for each in visits:
        assert each.page.locator('img, script:not([src])').count() == 0
        each.context.close()
        assert not each.slips


@pytest.fixture
def yard(lab, tmp_path):
    """An assigner with one pair, and two targets, of which the one in the zone has it."""
    (site := tmp_path / 'site.json').write_text(json.dumps(SITE))
    fleet, places = Fleet(lab, None, None), np.array([[X + 10, Y + 40, 0.0], [X + 55, Y + 40, 0]])
    tracks = Tracks(['van', f't{EVIL}'], places, 0 * places, np.array([0.25, 1.5]), np.ones(2))
    fleet.sending['tracks'] = cloud_of(header('map', 0), clouds.track_columns(tracks))
    fleet.start = lambda: lab.start('assigner_node', site=str(site))
    fleet.assigner = fleet.start()
    return fleet


def test_the_site_shows_with_its_names_as_text_and_clicks_give_orders(lab, yard, visit):
    seen = visit(yard.until, start_console(lab, port=0)[1])
    seen.until('#list', f't{EVIL} entered {EVIL}')
    seen.until('#problems', 'untracked targets: 1')
    for words in ('van\n±25 cm', f't{EVIL}\n±1.5 m', f'c{EVIL}', f'{EVIL}\npriority ×5'):
        seen.until('#map', words)
    seen.order(lambda: seen.press('van'), 'van is first')
    yard.until(lambda: list(yard.pairs) == ['van'])
    seen.order(lambda: seen.press('gate'), 'gate is held')
    seen.until('#map', 'gate\nheld')
    yard.until(lambda: not yard.pairs)
    seen.page.get_by_text('Look there').click()
    seen.order(lambda: seen.press('gate'), f'c{EVIL} will look at (46')
    seen.page.get_by_text('Cameras', exact=True).click()
    seen.until('#list', 'looks where it was told')
    seen.order(seen.page.locator('#list button').first.click, 'gate is released')
    yard.until(lambda: list(yard.pairs) == ['van'])
    assert not seen.page.get_by_text('Knock').first.is_visible()


def test_it_says_when_it_is_stale_and_comes_back_by_itself(lab, yard, visit):
    console, address = start_console(lab, port=0)
    seen = visit(yard.until, address)
    seen.until('#map', 'van')
    assert yard.assigner.stop() == 0
    seen.until('#stale', 'The assigner is silent. This picture is stale')
    seen.order(lambda: seen.press('van'), 'the order was not sent')
    yard.sending['console/picture'] = String(data='{"version": 1, "cameras": NaN}')
    seen.until('#problems', 'refused a message on console/picture')
    del yard.sending['console/picture']
    yard.start()
    seen.until_live()
    seen.page.evaluate(PULL_THE_CABLE)
    seen.until('#stale', 'The console is silent')
    seen.page.evaluate('plugIn()')
    seen.until_live()
    assert (console.stop(), 'Traceback' in console.output) == (0, False)
    seen.until('#stale', 'No connection')
    start_console(lab, port=urlsplit(address).port)
    seen.until_live()
    seen.order(lambda: seen.press('van'), 'van is first')


def test_a_phone_needs_the_token_and_then_taps(lab, yard, visit, monkeypatch):
    monkeypatch.setenv('TOKEN_OF_THE_TEST', token := '0123456789abcdef')
    console, address = start_console(lab, port=0, token_env='TOKEN_OF_THE_TEST')
    phone = {'viewport': {'width': 360, 'height': 700}, 'has_touch': True, 'is_mobile': True}
    seen = visit(yard.until, address, **phone)
    seen.until('#stale', 'needs its token')
    assert 'gate' not in seen.text('body')
    seen.page.fill('#token', token)
    seen.page.get_by_text('Open').tap()
    seen.order(lambda: seen.press('van', tap=True), 'van is first')
    assert seen.page.evaluate('document.documentElement.scrollWidth') == 360
    assert seen.page.locator('#map').bounding_box()['height'] > 300
    linked = visit(yard.until, f'{address}#token={token}')
    linked.until('#map', 'van')
    assert token not in linked.page.url + console.output
    refused = lab.start('console_node', '-p', 'host:=0.0.0.0')
    assert (refused.popen.wait(45), 'needs a token' in refused.output) == (2, True)


def test_a_page_of_another_origin_reads_nothing_and_holds_nothing(lab, yard, chromium):
    class Empty(SimpleHTTPRequestHandler):
        def do_GET(self):
            self.send_error(404)

    address = start_console(lab, port=0)[1]
    yard.until_tracked(1, of=2)
    with HTTPServer(('127.0.0.1', 0), Empty) as other:
        Thread(target=other.handle_request, daemon=True).start()
        (page := chromium.new_page()).goto(f'http://127.0.0.1:{other.server_port}/')
    statuses = []
    page.on('response', lambda response: statuses.append(response.status))
    script = """address => Promise.allSettled([
        fetch(address + 'state').then(response => response.text()),
        ...['cors', 'no-cors'].map(mode => fetch(address + 'orders', {
            method: 'POST', mode, headers: {'Content-Type': 'application/json'},
            body: JSON.stringify({order: 'hold', camera: 'gate', held: true})})),
    ]).then(ends => ends.map(end => end.status))"""
    assert page.evaluate(script, address) == ['rejected'] * 3
    page.close()
    yard.heard.clear()
    assert yard.until_tracked(1, of=2)
    assert set(statuses) <= {403}


def test_make_live_runs_until_ctrl_c_and_a_click_blinds_and_knocks(lab, visit, tmp_path):
    log = tmp_path / 'events.jsonl'
    live = lab.run([sys.executable, '-m', 'scripts.live', '--port', '0', '--event-log', str(log)])
    lab.wait_for(lambda: 'The page is at' in live.output)
    seen = visit(lab.wait_for, live.output.split('The page is at ')[1].split()[0])
    seen.until('#map', 'store\npriority ×5')
    seen.until('#list', 'target_')
    seen.page.get_by_text('Cameras', exact=True).click()
    for tool, words in (('Blind', 'east is blinded'), ('Knock', 'east is knocked')):
        seen.page.locator('#tools').get_by_text(tool).click()
        seen.order(lambda: seen.press('east'), words)
    pressed = seen.page.locator('#list li', has_text='east: ').locator('[aria-pressed=true]')
    lab.wait_for(lambda: pressed.all_inner_texts() == ['Blind', 'Knock'])
    seen.order(lambda: seen.press('east'), 'east is put back')
    assert live.stop() == 0
    seen.until('#stale', 'No connection')
    assert 'latitude' in json.loads(log.read_text().splitlines()[-1])
