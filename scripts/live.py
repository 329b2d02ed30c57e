"""`make live`: run a simulated rig with its page, until Ctrl-C."""

import argparse
import importlib.util
import signal
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from scripts.loopback import own_domain, stay_on_loopback

_USUAL_PORT = 8080
_RIG: dict[str, Any] = {
    'site': str(Path(__file__).resolve().parents[1] / 'config' / 'live_site.yaml'),
    'targets': 3,
    'speed': 4.0,
    'output': 'pixels',
    'joint_rate': 20,
}


def start_console(lab: Any, **parameters: Any) -> tuple[Any, str]:
    """The process, and the page's address."""
    console = lab.start('console_node', **parameters)
    lab.wait_for(lambda: 'the page is at' in console.output)
    return console, console.output.split('the page is at ')[1].split()[0]


def _usual_or_free_port() -> int:
    with suppress(OSError), socket.create_server(('127.0.0.1', _USUAL_PORT)):
        return _USUAL_PORT
    return 0


def main() -> None:
    stops: list[int] = []  # an exception could strike in an import, in rclpy, or while nodes stop
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stops.append(number))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--port', type=int, help=f'by default {_USUAL_PORT}, or else a free one')
    parser.add_argument('--event-log', type=Path, default=Path('out/events.jsonl'))
    arguments = parser.parse_args()
    if importlib.util.find_spec('rclpy') is None:
        raise ValueError('the page is served by a node, and there is no ROS 2 here')
    from scripts.lab import Lab
    from scripts.rig import start_rig

    stay_on_loopback(domain := own_domain())
    (log := arguments.event_log.absolute()).parent.mkdir(parents=True, exist_ok=True)
    with Lab('/live') as lab, suppress(KeyboardInterrupt):

        def check() -> None:
            if stops:
                raise KeyboardInterrupt
            if ended := [node for node in lab.processes if node.popen.poll() is not None]:
                raise ValueError(f'a node has ended:\n{ended[0].output.strip()}')

        lab.check, port = check, _usual_or_free_port() if arguments.port is None else arguments.port
        address = start_console(lab, port=port)[1]
        start_rig(lab, event_log=str(log), **_RIG)
        print(f'The rig runs in the namespace /live of ROS_DOMAIN_ID={domain}.')
        print(f'Its events go to {arguments.event_log}.')
        print(f'The page is at {address} until Ctrl-C.', flush=True)
        while True:
            lab.spin(0.2)


if __name__ == '__main__':
    try:
        main()
    except ValueError as error:
        sys.exit(f'live: {error}')
