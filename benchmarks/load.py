"""Six targets before many cameras at 30 Hz: the tracker's CPU time, and its node under overload."""

import tempfile
from pathlib import Path
from time import perf_counter, process_time

import numpy as np

from benchmarks.report import SEEDS, table
from foa_ros import Mount, Site, Tracker
from foa_ros.model.observations import TimedInput
from foa_ros.sim.sensing import Report
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation

_RATE, _SECONDS, _NODE_SECONDS = 30, 10, 20
_WORLD = {'scene': 'yard', 'targets': 6, 'speed': 4, 'turn_acceleration': 3, 'lifetime': 0}
_CAMERAS = {'output': 'pixels', 'field_of_view': 2.0, 'stagger': True, 'cue': False}


def _film(cameras: int, seconds: int, **changes: int) -> tuple[Site, list[list[Report]]]:
    """Fixed cameras that all see all targets, and the lenses and images of each tick."""
    settings = SimSettings(**_WORLD, **_CAMERAS, cameras=cameras, seed=SEEDS[0], **changes)
    simulation = Simulation(settings)
    moments = [simulation.step(1 / _RATE) for _ in range(seconds * _RATE)]
    poses = zip(moments[0].poses.positions, moments[0].poses.orientations, strict=True)
    mounts = [Mount(f'camera_{k}', *pose, assignable=False) for k, pose in enumerate(poses)]
    kept = ('camera_info', 'image_points')
    return Site(mounts), [[r for r in m.reports if r.topic in kept] for m in moments]


def _cpu(cameras: int) -> list[object]:
    site, ticks = _film(cameras, _SECONDS)
    tracker, began = Tracker(site), process_time()
    for tick, reports in enumerate(ticks, start=1):
        for report in reports:
            tracker.see(TimedInput(tick / _RATE, report.content, report.camera))
        tracker.update(tick / _RATE)
    seconds = process_time() - began
    return [cameras, f'{seconds / _SECONDS:.2f}', f'{tracker.fixes / (6 * len(ticks)):.1%}']


def _as_a_node(clutter: int) -> list[object]:
    from diagnostic_msgs.msg import DiagnosticArray
    from sensor_msgs.msg import CameraInfo, PointCloud2

    from foa_ros.messages.reading import origin_of
    from foa_ros.nodes.plumbing.qos import LATCHED
    from foa_ros.nodes.simulated.sensor_messages import message_of
    from scripts.lab import Lab

    site, ticks = _film(60, _NODE_SECONDS, clutter=clutter)
    films = [[message_of(r) for r in tick if r.topic == 'image_points'] for tick in ticks]
    with Lab() as lab, tempfile.TemporaryDirectory() as folder:
        entries = (
            f'- {{id: {m.id}, position: {[*m.position]}, assignable: false,'
            f' yaw_deg: {np.degrees(2 * np.arctan2(*m.orientation[2:]))}}}'
            for m in site.mounts
        )
        (path := Path(folder, 'site.yaml')).write_text('\n'.join(['cameras:', *entries]))
        node, clock, delays, reports = lab.node, lab.node.get_clock(), [], []
        images = [
            node.create_publisher(PointCloud2, f'{m.id}/image_points', 20) for m in site.mounts
        ]
        for lens in (report for report in ticks[0] if report.topic == 'camera_info'):
            topic = f'{lens.camera}/camera_info'
            node.create_publisher(CameraInfo, topic, LATCHED).publish(message_of(lens))
        lab.start('tracker_node', site=str(path))
        lab.wait_for(lambda: int(lab.status('tracker').get('received_messages', 0)) >= 60)
        lab.wait_for(lambda: all(publisher.get_subscription_count() for publisher in images))
        node.create_subscription(
            PointCloud2,
            'located_targets',
            lambda cloud: delays.append((clock.now().nanoseconds - origin_of(cloud)[1]) / 1e9),
            100,
        )
        node.create_subscription(
            DiagnosticArray, '/diagnostics', lambda _: reports.append(perf_counter()), 50
        )
        began = perf_counter()
        for tick, film in enumerate(films, start=1):
            stamp = clock.now().to_msg()
            for publisher, image in zip(images, film, strict=True):
                image.header.stamp = stamp
                publisher.publish(image)
            lab.spin(max(began + tick / _RATE - perf_counter(), 0.002))
        status, gap = lab.status('tracker'), np.diff([began, *reports, perf_counter()]).max()
    dropped = int(status.get('dropped_messages', 0)) / (60 * len(films))
    late = f'{np.median(delays):.2f} s, {max(delays):.2f} s'
    warns = 'yes' if 'overloaded' in status['message'] else 'no'
    return [clutter, f'{dropped:.0%}', warns, late, f'{gap:.1f} s']


def main() -> None:
    from scripts.loopback import own_domain, stay_on_loopback

    table(['cameras', 'CPU seconds a second', 'frames with a fix'], map(_cpu, (14, 60)))
    stay_on_loopback(own_domain())
    header = ['false detections in a frame', 'dropped', 'warns at the end', 'delay: median, worst']
    table([*header, 'longest gap in the diagnostics'], map(_as_a_node, (0, 5)))
