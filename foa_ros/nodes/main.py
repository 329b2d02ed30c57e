"""Entry points of the nodes: start one, spin it, and stop with status 0 on Ctrl-C."""

import importlib
import multiprocessing
import os
import signal
import sys
import threading
from types import FrameType

from foa_ros.threads import use_one_blas_thread

NODE_CLASSES = {
    'assigner_node': 'AssignerNode',
    'console_node': 'ConsoleNode',
    'onvif_node': 'OnvifNode',
    'sim_node': 'SimNode',
    'gazebo_cue_node': 'GazeboCueNode',
    'gazebo_relay_node': 'GazeboRelayNode',
    'tracker_node': 'TrackerNode',
    'triangulator_node': 'TriangulatorNode',
}
REFUSED_TO_START = 2
_POLL_SECONDS = 0.1


def run(executable: str) -> int:
    use_one_blas_thread()
    stop_signals: list[int] = []

    def stop(number: int, _: FrameType | None) -> None:
        stop_signals.append(number)

    # Under `ros2 launch` Ctrl-C comes twice; with rclpy's handlers the second is a traceback.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    try:
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.signals import SignalHandlerOptions

        node_class = getattr(
            importlib.import_module(f'foa_ros.nodes.{executable}'), NODE_CLASSES[executable]
        )
    except ModuleNotFoundError as error:
        advice = "source a ROS 2 install, or pip install 'foa_ros[ros]'"
        print(f'{executable} needs ROS 2 (no {error.name}): {advice}', file=sys.stderr)
        return REFUSED_TO_START
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = node_class()
    except (ValueError, RuntimeError) as error:
        print(f'{executable}: {error}', file=sys.stderr)
        return REFUSED_TO_START
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not stop_signals:
        executor.spin_once(_POLL_SECONDS)
    # Python resets its own handlers while it exits, but leaves this.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    node.destroy_node()
    executor.shutdown()  # left to the garbage collector, it sometimes prints a traceback
    rclpy.try_shutdown()
    if any(thread.daemon for thread in threading.enumerate()):
        _exit_without_finalising()
    return 0


def _exit_without_finalising() -> None:
    """A solve that returns from C++ while Python finalises would abort the process."""
    for child in multiprocessing.active_children():
        child.kill()
    sys.stdout.flush()
    os._exit(0)


def assigner_node() -> int:
    return run('assigner_node')


def console_node() -> int:
    return run('console_node')


def onvif_node() -> int:
    return run('onvif_node')


def sim_node() -> int:
    return run('sim_node')


def triangulator_node() -> int:
    return run('triangulator_node')


def tracker_node() -> int:
    return run('tracker_node')


def gazebo_cue_node() -> int:
    return run('gazebo_cue_node')


def gazebo_relay_node() -> int:
    return run('gazebo_relay_node')
