"""The assigner as a running node, over DDS on this machine."""

import sys
from collections.abc import Iterator
from time import perf_counter

import numpy as np

from benchmarks.feed import Feed, arrivals_of
from benchmarks.report import OUT, table
from foa_ros import Scene, solve
from foa_ros.control import AssignerSettings
from scripts import split_fleet
from scripts.lab import Lab
from scripts.loopback import own_domain, stay_on_loopback

_SAMPLES, _PAUSE = 200, 0.03
_SECONDS_AT_REST, _LONG_SOLVE = 15, 20.0


def _latency(topic: str, raw: bool) -> list[str]:
    with Lab() as lab:
        lab.start('assigner_node', algorithm='interleave', camera_topics=False)
        lab.run([sys.executable, '-m', 'benchmarks.echo_node', lab.namespace, '100'])
        feed = Feed(lab, 'far', 100, topic)
        publishers = feed.publisher, lab.node.create_publisher(feed.kind, f'echo/{topic}', 1)
        arrivals = [arrivals_of(lab, name, raw) for name in ('assignments', 'echo/assignments')]
        feed.until_tracked(lab)
        lab.wait_for(lambda: all(arrivals), lambda: publishers[1].publish(feed.message(0.0)))
        lab.spin(0.5)
        delays = np.empty((_SAMPLES, 2))
        for sample in delays:
            message = feed.message(2 * _PAUSE)
            for side, (publisher, heard) in enumerate(zip(publishers, arrivals, strict=True)):
                lab.spin(_PAUSE)
                heard.clear()
                sent = perf_counter()
                publisher.publish(message)
                while not heard and perf_counter() < sent + 1:
                    lab.spin_once(0.1)
                sample[side] = heard[0] - sent if heard else 1.0
    ours, echo = np.percentile(delays, 95, axis=0) * 1e3
    listener = 'bytes only' if raw else 'reads the message'
    times = f'{ours:.1f} ms', f'{echo:.1f} ms', f'{ours / echo:.1f}'
    return [f'`{topic}`', listener, *times]


def _pace(site: str, targets: int, rate: int) -> list[str]:
    with Lab() as lab:
        lab.start('assigner_node', camera_topics=targets <= 100)
        feed = Feed(lab, site, targets, 'target_points')
        heard = arrivals_of(lab, 'assignments', True)
        feed.until_tracked(lab)
        answered, values = feed.answers_a_second(lab, heard, rate), [float(lab.status()['value'])]
        gap = float(lab.status()['gap'])
        for _ in range(_SECONDS_AT_REST * rate):
            feed.publisher.publish(feed.message(0.0))
            lab.spin(1 / rate)
        values.append(float(lab.status()['value']))
    rules = AssignerSettings()
    limits = {'min_baseline': rules.min_baseline, 'min_angle': rules.min_angle}
    scene = Scene(feed.moment.poses.positions, feed.moment.positions, **limits)
    walking, settled = np.divide(values, solve(scene, time_limit=_LONG_SOLVE).value) - 1
    figures = f'{rate} Hz', f'{answered:.1f} Hz', f'{walking:+.1%}', f'{settled:+.1%}'
    return [site, f'{targets:,}', *figures, f'{gap:.1%}']


def _pace_with_heads(site: str) -> list[str]:
    head = 'max_speed_deg: 60, max_acceleration_deg: 240, latency: 0.15, field_of_view_deg: 8'
    path = OUT / 'heads.yaml'
    path.write_text('cameras:\n' + ''.join(f'  - {{id: camera_{k}, {head}}}\n' for k in range(200)))
    with Lab() as lab:
        lab.start('assigner_node', site=str(path))
        feed, heard = Feed(lab, site, 100, 'target_points'), arrivals_of(lab, 'assignments', True)
        feed.until_tracked(lab)
        return [site, '20 Hz', f'{feed.answers_a_second(lab, heard, 20):.1f} Hz']


def _cut_link() -> Iterator[list[str]]:
    if reason := split_fleet.why_not():
        yield [f'not run: {reason}', '']
        return
    seen, timeout = split_fleet.run(), split_fleet.CAMERA_TIMEOUT
    covered, back = seen['cut']['seconds'], seen['mended']['seconds']
    yield [f'{covered - timeout:.2f} s', f'{back:.2f} s']


def main() -> None:
    stay_on_loopback(own_domain())
    table(
        ['input', 'listener', 'assigner', 'echo', 'ratio'],
        (_latency(t, raw) for t in ('target_points', 'target_poses') for raw in (False, True)),
    )
    table(
        ['site', 'targets', 'in', 'out', 'behind, walking', 'at rest', 'gap, walking'],
        (_pace(site, *load) for site in ('far', 'scattered') for load in ((100, 20), (1000, 5))),
    )
    table(
        ['100 targets, 200 described heads', 'in', 'out'],
        map(_pace_with_heads, ('far', 'scattered')),
    )
    table(['covered, after `camera_timeout`', 'used again, after'], _cut_link())
