"""Robots and the assigner on separate hosts, with one robot's link cut and mended.

The hosts are network namespaces joined by one bridge. `run` makes them inside a namespace of its
own, which has no interface to the outside, so no packet can leave.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from time import monotonic
from typing import Any

CAMERA_TIMEOUT = 1.0
_ROBOTS = {'near': 0.0, 'right': 10.0, 'far': -40.0}  # x in metres; the target is at (5, 5)
_ISOLATE = ['unshare', '--net'] + ['--map-root-user'] * (os.geteuid() != 0)


def why_not() -> str | None:
    if missing := [tool for tool in ('unshare', 'nsenter', 'ip') if not shutil.which(tool)]:
        return f'{missing[0]} is not installed'
    probe = 'ip link add name hub type bridge && ip link add type veth'
    failure = subprocess.run(
        [*_ISOLATE, 'sh', '-c', probe], capture_output=True, text=True, check=False
    )
    return (
        f'cannot make network namespaces: {failure.stderr.strip()}' if failure.returncode else None
    )


def run() -> dict[str, Any]:
    """Who watched before, during and after the cut, and how many seconds each change took."""
    command = [*_ISOLATE, sys.executable, '-m', 'scripts.split_fleet', 'hub']
    root = Path(__file__).resolve().parents[1]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, cwd=root)
    return dict(json.loads(done.stdout.splitlines()[-1]))


def _ip(words: str, host: tuple[str, ...] = ()) -> str:
    return subprocess.run(
        [*host, 'ip', *words.split()], check=True, capture_output=True, text=True
    ).stdout


def _add_host(lab: Any, name: str, number: int) -> tuple[str, ...]:
    """A command prefix that runs on the new host."""
    pid = lab.run(['unshare', '--net', 'sleep', '600']).popen.pid
    lab.wait_for(lambda: os.readlink(f'/proc/{pid}/ns/net') != os.readlink('/proc/self/ns/net'))
    host = ('nsenter', f'--net=/proc/{pid}/ns/net')
    _ip(f'link add name {name} master hub up type veth peer name eth0 netns {pid}')
    for words in (
        f'address add 10.77.0.{number}/24 dev eth0',
        'link set eth0 up',
        'link set lo up',
    ):
        _ip(words, host)
    return host


def _hub() -> None:
    if any(json.loads(_ip('-json link show up'))):
        sys.exit('this must run in an empty network namespace')
    for words in (
        'link set lo up',
        'link add name hub up type bridge mcast_snooping 0',
        'address add 10.77.0.1/24 dev hub',
    ):
        _ip(words)
    # Discovery must cross the bridge, and shared memory would get around a cut link.
    os.environ.pop('ROS_LOCALHOST_ONLY', None)
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE='SUBNET', FASTDDS_BUILTIN_TRANSPORTS='UDPv4')
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import Point, Pose, PoseArray

    from foa_ros.nodes.plumbing.assignments import pairs_of
    from foa_ros.nodes.plumbing.outgoing import header
    from scripts.lab import Lab

    with Lab() as lab:
        lab.start(
            'assigner_node',
            host=_add_host(lab, 'assigner', 2),
            camera_ids=list(_ROBOTS),
            camera_timeout=CAMERA_TIMEOUT,
        )
        for number, name in enumerate(_ROBOTS, start=3):
            lab.run(
                [
                    *_add_host(lab, name, number),
                    sys.executable,
                    '-m',
                    'scripts.split_fleet',
                    name,
                    lab.namespace,
                ]
            )
        heard = lab.listen(DiagnosticArray, 'assignments')
        detector = lab.node.create_publisher(PoseArray, 'target_poses', 1)
        target = PoseArray(header=header('map', 0), poses=[Pose(position=Point(x=5.0, y=5.0))])

        def watchers() -> list[str]:
            return sorted(sum(pairs_of(heard[-1]).values(), ())) if heard else []

        def until(condition: Any) -> dict[str, Any]:
            began = monotonic()
            lab.wait_for(condition, lambda: detector.publish(target))
            return {'watchers': watchers(), 'seconds': monotonic() - began}

        report = {
            'before': until(lambda: lab.status().get('cameras') == '3' and 'near' in watchers())
        }
        _ip('link set dev near nomaster')
        report['cut'] = until(lambda: watchers() and 'near' not in watchers())
        _ip('link set dev near master hub')
        report['mended'] = until(lambda: 'near' in watchers())
    print(json.dumps(report))


def _robot(name: str, namespace: str) -> None:
    from geometry_msgs.msg import PoseStamped

    from scripts.lab import Lab

    with Lab(namespace) as lab:
        publisher, pose = lab.node.create_publisher(PoseStamped, f'{name}/pose', 1), PoseStamped()
        pose.header.frame_id, pose.pose.position.x = 'map', _ROBOTS[name]
        while True:
            publisher.publish(pose)
            lab.spin(0.05)


if __name__ == '__main__':
    _hub() if sys.argv[1] == 'hub' else _robot(*sys.argv[1:])
