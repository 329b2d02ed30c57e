"""Prove how good the assigner's answers are, without taking time from them.

A solve of 0.02 s leaves no time for more than the geometric bound, whose gap says little. So a
helper process proves a Lagrangian bound for the newest answer, about once a period. A thread would
compete with the solver for the GIL, and a fork would inherit the middleware's locks.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from threading import Event, Lock, Thread
from time import monotonic

from foa_ros.algorithms.solve import tighten_bound
from foa_ros.model import checks
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene

EFFORT = 0.5  # seconds for one bound
_TARGETS = 1000  # past so many, the effort and the period grow in proportion
_NICENESS = 10
_HELPER = (
    f'import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(sys.argv[1])'
)


class BoundProver:
    """Takes each decision, and keeps the last one for which it has proven a bound.

    Attributes:
        latest: The value, bound and gap of one and the same frame. None before the first proof,
            and while there is a `failure`.
        failure: Why the last attempt proved nothing, or None. The next offer is tried afresh.
    """

    def __init__(self, period: float = 1.0) -> None:
        self.latest: Result | None = None
        self.failure: str | None = None
        self._period = checks.number(period, 'period')
        self._offered: tuple[Scene, Result] | None = None
        self._helper: tuple[subprocess.Popen[bytes], Connection] | None = None
        self._has_offer, self._closed, self._lock = Event(), Event(), Lock()
        self._thread = Thread(target=self._work, name='bounding', daemon=True)
        self._thread.start()

    def __enter__(self) -> 'BoundProver':
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def offer(self, scene: Scene, result: Result) -> None:
        """Never waits. An offer that is still waiting is replaced."""
        self._offered = scene, result
        self._has_offer.set()

    def close(self) -> None:
        """End the helper at once. Without this it ends by itself, soon after this process."""
        with self._lock:
            self._closed.set()
            if self._helper is not None:
                self._helper[0].kill()
        self._has_offer.set()
        self._thread.join()

    def _work(self) -> None:
        # The helper inherits this mask, so Ctrl-C in a terminal is left to its parent.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        while self._has_offer.wait() and not self._closed.is_set() and self._offered:
            self._has_offer.clear()
            (scene, result), began = self._offered, monotonic()
            scale = max(1.0, len(scene.targets) / _TARGETS)
            try:
                self.latest = result if result.optimal else self._ask(scene, result, scale)
                self.failure = None
            except Exception as error:  # noqa: BLE001 - the thread must live to try again
                self._end_helper()
                if not self._closed.is_set():
                    has_ended = isinstance(error, EOFError | ConnectionError)
                    cause = 'the helper process ended' if has_ended else error
                    self.latest, self.failure = None, f'no bound could be proven: {cause}'
            if self._closed.wait(began + scale * self._period - monotonic()):
                break
        self._end_helper()

    def _ask(self, scene: Scene, result: Result, scale: float) -> Result:
        with self._lock:
            if self._closed.is_set():
                raise EOFError
            self._helper = self._helper or _start_helper()
            pipe = self._helper[1]
        pipe.send((scene, result, scale * EFFORT))
        if isinstance(answer := pipe.recv(), Result):
            return answer
        raise RuntimeError(answer)

    def _end_helper(self) -> None:
        with self._lock:
            helper, self._helper = self._helper, None
        if helper is not None:
            helper[0].kill()
            helper[0].wait()
            helper[1].close()


def _start_helper() -> tuple['subprocess.Popen[bytes]', Connection]:
    ours, theirs = Pipe()
    with theirs:
        process = subprocess.Popen(
            [sys.executable, '-c', _HELPER, str(theirs.fileno()), *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            env=os.environ | {'OPENBLAS_NUM_THREADS': '1', 'OMP_NUM_THREADS': '1'},
        )
    with suppress(OSError):
        niceness = os.getpriority(os.PRIO_PROCESS, process.pid) + _NICENESS
        os.setpriority(os.PRIO_PROCESS, process.pid, niceness)
    return process, ours


def serve(descriptor: str) -> None:
    """The helper's main loop, until the other end of the pipe is closed."""
    with Connection(int(descriptor)) as pipe, suppress(EOFError, OSError):
        while True:
            arguments = pipe.recv()
            try:
                pipe.send(tighten_bound(*arguments))
            except (ValueError, MemoryError) as error:
                pipe.send(str(error) or type(error).__name__)
