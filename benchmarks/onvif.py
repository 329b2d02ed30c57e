"""The airfield through `onvif_node` and simulated cameras, and the node's CPU with 32 of them."""

import math
import os
import secrets
import socket
from array import array
from contextlib import ExitStack
from pathlib import Path
from time import monotonic

import yaml
from sensor_msgs.msg import CameraInfo, JointState

from benchmarks.closed_loop import HEADER, SECONDS, cells
from benchmarks.report import OUT, SEEDS, table
from foa_ros import load_site
from foa_ros.nodes.plumbing.inbox import Polled
from foa_ros.nodes.plumbing.qos import LATCHED, from_anyone
from foa_ros.sim.onvif.served import camera_of
from foa_ros.sim.settings import SimSettings
from scripts.lab import ROOT, Lab
from scripts.loopback import own_domain, stay_on_loopback
from scripts.rig import start_rig

_CPU_SECONDS, _CAMERAS, _COMMAND_RATE = 20, 32, 10


def _site(cameras: int, zooms: bool, poll_rate: int = 10) -> str:
    """Like config/airfield_onvif_site.yaml, on free ports; plain heads if nothing polls."""
    head = yaml.safe_load((ROOT / 'config/airfield_onvif_site.yaml').read_text())['cameras'][0]
    onvif, entries = head.pop('onvif') | {'poll_rate': poll_rate}, []
    os.environ.setdefault(onvif['password_env'], secrets.token_hex())
    if not zooms:
        del head['zoom_deg'], head['zoom_seconds'], onvif['zoom_table_deg']
        head['field_of_view_deg'] = 4
    with ExitStack() as held:
        for number in range(cameras):
            port = held.enter_context(socket.create_server(('127.0.0.1', 0))).getsockname()[1]
            own = {'onvif': onvif | {'url': f'http://127.0.0.1:{port}'}} if poll_rate else {}
            entries.append(head | own | {'id': f'camera_{number}'})
    (path := OUT.absolute() / 'onvif_site.yaml').write_text(yaml.safe_dump({'cameras': entries}))
    return str(path)


def _airfield(zooms: bool, poll_rate: int) -> list[str]:
    runs = []
    for seed in SEEDS[:2]:
        with Lab() as lab:
            site = _site(8, zooms, poll_rate)
            if poll_rate:
                lab.start('onvif_node', site=site)
                lab.wait_for(lambda lab=lab: lab.status('onvif')['level'])
            start_rig(lab, scene='airfield', site=site, seed=seed)
            lab.spin(SECONDS)
            figures = lab.status('sim').items()
        runs.append({k: float(v) for k, v in figures if k not in ('level', 'message')})
    heads = f'`onvif_node`, {poll_rate} Hz' if poll_rate else 'topics, 50 Hz'
    return ['2 to 60°' if zooms else '4°', heads, *cells(runs)]


def _cpu_seconds(process: int) -> float:
    user, system = Path(f'/proc/{process}/stat').read_text().rpartition(')')[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf('SC_CLK_TCK')


def _cpu(moving: int) -> list[object]:
    """The cameras run in this process, which also commands them and subscribes to their state."""
    site = _site(_CAMERAS, zooms=True)
    with ExitStack() as opened, Lab() as lab:
        cameras, publishers = [], []
        for mount in load_site(site).mounts:
            cameras.append(opened.enter_context(camera_of(mount, SimSettings())))
            name = mount.id
            publishers.append(
                lab.node.create_publisher(JointState, f'{name}/joint_command', LATCHED)
            )
            for kind, topic in ((JointState, 'joint_states'), (CameraInfo, 'camera_info')):
                lab.node.create_subscription(
                    kind, f'{name}/{topic}', lambda _: None, from_anyone(), callback_group=Polled()
                )
        node = lab.start('onvif_node', site=site).popen.pid
        lab.wait_for(lambda: lab.status('onvif').get('cameras_ok') == str(_CAMERAS))
        lab.spin(2)
        for camera in cameras:
            camera.calls.clear()
        began, used = monotonic(), _cpu_seconds(node)
        for tick in range(1, _CPU_SECONDS * _COMMAND_RATE + 1):
            goal = array('d', [math.radians(0.3 * tick), 0.1])
            for publisher in publishers[:moving]:
                publisher.publish(JointState(name=['pan', 'tilt'], position=goal))
            lab.spin(max(began + tick / _COMMAND_RATE - monotonic(), 1e-3))
        seconds, used = monotonic() - began, _cpu_seconds(node) - used
        polls, moves = (
            sum(len(camera.called(call)) for camera in cameras) / seconds
            for call in ('GetStatus', 'AbsoluteMove')
        )
    return [_CAMERAS, moving, f'{polls:.0f}', f'{moves:.0f}', f'{used / seconds:.2f}']


def main() -> None:
    stay_on_loopback(own_domain())
    cases = [(False, 0), (False, 10), (True, 0), (True, 10), (True, 30)]
    table(['lenses', 'heads by', *HEADER], (_airfield(*case) for case in cases))
    header = ['cameras', 'moving', 'polls a second', 'moves a second', 'CPU seconds a second']
    table(header, map(_cpu, (0, _CAMERAS)))
