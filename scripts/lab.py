"""Real nodes in processes of their own, and a probe that talks to them over DDS."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import uuid
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter

from foa_ros.nodes.plumbing.qos import LATCHED

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 45.0  # only a failure waits this long
T = TypeVar('T')


class Process:
    def __init__(self, command: Sequence[str]) -> None:
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115 - it lives as long as this object
        path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get('PYTHONPATH')]))
        self.popen = subprocess.Popen(
            command,
            stdout=self._log,
            stderr=subprocess.STDOUT,
            env=os.environ | {'PYTHONPATH': path},
        )

    @property
    def output(self) -> str:
        return Path(self._log.name).read_text(errors='replace')

    def stop(self) -> int:
        """Ctrl-C, and the exit status."""
        self.popen.send_signal(signal.SIGINT)
        try:
            return self.popen.wait(15)
        except subprocess.TimeoutExpired:
            self.popen.kill()
            return self.popen.wait()


class Lab:
    """Everything is in one namespace of its own, and ends with the `with` block."""

    def __init__(self, namespace: str | None = None) -> None:
        self.namespace = namespace or f'/lab_{uuid.uuid4().hex[:8]}'
        self._context = rclpy.Context()
        self._context.init()
        self.node = rclpy.create_node('probe', namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.processes: list[Process] = []
        self._statuses: dict[str, dict[str, Any]] = {}
        self.check: Callable[[], None] = lambda: None  # may raise, to end any wait
        self.node.create_subscription(DiagnosticArray, '/diagnostics', self._note_status, 50)

    def __enter__(self) -> 'Lab':
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.stop()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def run(self, command: Sequence[str]) -> Process:
        self.processes.append(Process(command))
        return self.processes[-1]

    def start(
        self, executable: str, *ros_arguments: str, host: Sequence[str] = (), **parameters: Any
    ) -> Process:
        """`host` is a command prefix, such as one that enters a network namespace."""
        command = [*host, sys.executable, '-m', 'foa_ros.nodes', executable, '--ros-args']
        command += [*ros_arguments, '-r', f'__ns:={self.namespace}']
        for name, value in parameters.items():
            command += ['-p', f'{name}:={json.dumps(value)}']
        return self.run(command)

    def listen(
        self, message_type: Any, topic: str, qos: Any = LATCHED, keep: int = 200
    ) -> deque[Any]:
        heard: deque[Any] = deque(maxlen=keep)
        self.node.create_subscription(message_type, topic, lambda m: heard.append(m), qos)
        return heard

    def spin(self, seconds: float) -> None:
        self.check()
        end = monotonic() + seconds
        while (left := end - monotonic()) > 0:
            self.spin_once(left)

    def spin_once(self, seconds: float) -> None:
        self._executor.spin_once(seconds)

    def wait_for(self, condition: Callable[[], T], doing: Callable[[], object] = lambda: None) -> T:
        """The condition's first true value. `doing` is repeated twenty times a second meanwhile."""
        end = monotonic() + PATIENCE
        while not (value := condition()):
            if monotonic() > end:
                logs = '\n'.join(process.output for process in self.processes)
                raise TimeoutError(f'the condition never held; statuses: {self._statuses}\n{logs}')
            doing()
            self.spin(0.05)
        return value

    def status(self, node: str = 'assigner') -> dict[str, Any]:
        """A node's newest diagnostics: its values, `level`, `message` and the stamp's `second`."""
        return self._statuses.get(
            f'{self.namespace.rstrip("/")}/{node}', {'level': None, 'message': ''}
        )

    def set_parameters(self, node: str, **values: Any) -> Any:
        client = self.node.create_client(
            SetParametersAtomically, f'{node}/set_parameters_atomically'
        )
        parameters = [
            Parameter(name, value=value).to_parameter_msg() for name, value in values.items()
        ]
        return self.call(client, SetParametersAtomically.Request(parameters=parameters)).result

    def call(self, client: Any, request: Any) -> Any:
        """A response can be lost while discovery is under way, so the request is repeated."""
        self.wait_for(client.service_is_ready)
        calls: list[Any] = []
        self.wait_for(
            lambda: any(c.done() for c in calls), lambda: calls.append(client.call_async(request))
        )
        self.node.destroy_client(client)
        return next(call.result() for call in calls if call.done())

    def _note_status(self, message: Any) -> None:
        for status in message.status:
            values = {item.key: item.value for item in status.values}
            self._statuses[status.name] = values | {
                'second': message.header.stamp.sec,
                'level': status.level,
                'message': status.message,
            }
