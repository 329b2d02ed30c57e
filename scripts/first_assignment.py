"""Start the installed sim_node and assigner_node in a given folder, and wait for a camera pair."""

import signal
import subprocess
import sys
from pathlib import Path
from time import monotonic

import rclpy
from diagnostic_msgs.msg import DiagnosticArray

from foa_ros.nodes.plumbing.assignments import pairs_of
from foa_ros.nodes.plumbing.qos import LATCHED

_PATIENCE = 60.0


def main(folder: Path) -> None:
    rclpy.init(args=[])
    probe = rclpy.create_node('probe')
    pairs: dict[str, tuple[str, str]] = {}
    probe.create_subscription(
        DiagnosticArray, 'assignments', lambda message: pairs.update(pairs_of(message)), LATCHED
    )
    nodes = [subprocess.Popen(folder / name) for name in ('sim_node', 'assigner_node')]
    try:
        end = monotonic() + _PATIENCE
        while not pairs and monotonic() < end:
            rclpy.spin_once(probe, timeout_sec=0.1)
    finally:
        for node in nodes:
            node.send_signal(signal.SIGINT)
    statuses = [node.wait() for node in nodes]
    if not pairs or any(statuses):
        sys.exit(f'heard {len(pairs)} pairs, and the nodes ended with {statuses}')


if __name__ == '__main__':
    main(Path(sys.argv[1]))
