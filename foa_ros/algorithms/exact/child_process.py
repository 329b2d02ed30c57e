"""Call a function that cannot be interrupted in a forked child, which can."""

import ctypes
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from threading import Thread
from typing import TypeVar

from foa_ros.algorithms.deadline import Deadline

T = TypeVar('T')
_PR_SET_PDEATHSIG = 1


def call_in_child(function: Callable[[], T], deadline: Deadline) -> T | None:
    """None if the deadline passes first, or the child dies, perhaps for want of memory."""

    def work(pipe: Connection) -> None:
        _end_with(parent)
        # Python's handlers wait for compiled code to return, and the parent's exit would too.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        # HiGHS keeps a scheduler for each calling thread. The fork has copied this thread's, but
        # not its workers, so only a new thread gets one that runs.
        pipe.send(ThreadPoolExecutor(1).submit(function).result())

    parent = os.getpid()
    context = multiprocessing.get_context('fork')
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=work, args=(sender,), daemon=True)
    child.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(max(deadline.left, 0.0)) else None
    except EOFError:
        return None
    finally:
        child.kill()
        Thread(target=child.join).start()  # a large process can take a tenth of a second to end


def _end_with(parent: int) -> None:
    """A parent that is killed cannot end its child, so the kernel is asked to."""
    if sys.platform == 'linux':
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:  # it has ended already
        os._exit(1)
