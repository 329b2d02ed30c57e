"""What the live page costs the assigner, and how soon a click turns a head."""

import json
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread
from typing import Any
from urllib.request import ProxyHandler, build_opener

import numpy as np
from sensor_msgs.msg import JointState

from benchmarks.feed import Feed, arrivals_of
from benchmarks.report import OUT, span, table
from foa_ros.nodes.plumbing.qos import LATCHED
from scripts.browser import chromium
from scripts.lab import Lab
from scripts.live import start_console
from scripts.loopback import own_domain, stay_on_loopback

_RATE, _SECONDS, _ROUNDS, _CLICKS = 20, 10, 5, 40
_LAPTOP = {'width': 1366, 'height': 768}
# Each request names the picture that was drawn last.
_DRAWN = "new Set(performance.getEntriesByType('resource').map(entry => entry.name)).size"


@contextmanager
def _reader(address: str) -> Iterator[Any]:
    """Asks as the page does, and draws nothing: a browser on another machine."""
    numbers, done, opener = [0], Event(), build_opener(ProxyHandler({}))

    def read() -> None:
        while not done.is_set():
            with opener.open(f'{address}state?after={numbers[-1]}') as response:
                numbers.append(json.load(response)['number'])

    (thread := Thread(target=read)).start()
    yield lambda: len(set(numbers))
    done.set()
    thread.join()


@contextmanager
def _page(browser: Any, address: str) -> Iterator[Any]:
    with browser.new_page(viewport=_LAPTOP) as page:
        page.add_init_script('performance.setResourceTimingBufferSize(1e6)')
        page.goto(address)
        yield page


def _cost(browser: Any, site: str) -> Iterator[list[str]]:
    """The three take turns, so that a busy moment slows them alike."""
    alone, rows = [], {'a reader': [], 'Chromium': []}
    with Lab() as lab:
        lab.start('assigner_node')
        feed, heard = Feed(lab, site, 100, 'target_points'), arrivals_of(lab, 'assignments', True)
        feed.until_tracked(lab)

        def measured(count: Any) -> tuple[float, float]:
            feed.answers_a_second(lab, heard, _RATE, 2)
            first, began = count(), time.perf_counter()
            rate = feed.answers_a_second(lab, heard, _RATE, _SECONDS)
            return rate, (count() - first) / (time.perf_counter() - began)

        for _ in range(_ROUNDS):
            alone.append(measured(int)[0])
            console, address = start_console(lab, port=0)
            with _reader(address) as count:
                rows['a reader'].append(measured(count))
            with _page(browser, address) as page:
                rows['Chromium'].append(measured(lambda: page.evaluate(_DRAWN)))
                page.screenshot(path=OUT / f'console_{site}.png')
            console.stop()
    for name, own in rows.items():
        rates, pictures = np.transpose(own)
        answers = f'{statistics.median(alone):.1f} Hz, {statistics.median(rates):.1f} Hz'
        yield [site, name, span(pictures), answers, span(1 - rates / alone, '.1%')]


def _clicks(browser: Any, targets: int) -> list[object]:
    """A head that faces away from all targets is sent to and fro, while the others are busy."""
    path = OUT / 'spare.yaml'
    path.write_text('cameras: [{id: spare, position: [50, -30, 0], pan_limits_deg: [-180, 0]}]')
    with Lab() as lab, _page(browser, start_console(lab, port=0)[1]) as page:
        lab.start('assigner_node', site=str(path))
        feed, commands, delays = Feed(lab, 'scattered', targets, 'target_points'), [], []
        lab.node.create_subscription(
            JointState,
            'spare/joint_command',
            lambda command: commands.append((time.time(), command.position[0] < -np.pi / 2)),
            LATCHED,
        )
        feed.until_tracked(lab)
        lab.node.create_timer(1 / _RATE, lambda: feed.publisher.publish(feed.message(1 / _RATE)))
        lab.spin(3)
        page.get_by_text('Look there').click()
        box, random = page.locator('#map').bounding_box(), np.random.default_rng(0)
        for click in range(_CLICKS):
            lab.spin(random.uniform(0.5, 1.0))
            commands.clear()
            is_left, began = click % 2 == 0, time.time()
            page.mouse.click(box['width'] * (0.2 if is_left else 0.8), _LAPTOP['height'] - 4)
            turned = lab.wait_for(lambda way=is_left: [at for at, own in commands if own == way])
            delays.append(turned[0] - began)
    return [targets, 2 * targets + 1, f'{np.median(delays):.2f} s', f'{max(delays):.2f} s']


def main() -> None:
    stay_on_loopback(own_domain())
    with chromium() as browser:
        header = ['site', 'watched by', 'pictures a second', 'answers: alone, watched', 'fewer by']
        table(header, (row for site in ('far', 'scattered') for row in _cost(browser, site)))
        table(['targets', 'cameras', 'median', 'worst'], (_clicks(browser, n) for n in (6, 100)))
