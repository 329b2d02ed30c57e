"""Ctrl-C ends a command without a traceback, whenever it comes."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

INTERRUPTED = 130


@contextmanager
def at_once() -> Iterator[None]:
    """While there is nothing to tidy. A library that is loading would garble an exception."""
    with _handled(lambda: os._exit(INTERRUPTED)):
        yield


@contextmanager
def unwinding() -> Iterator[None]:
    """As a KeyboardInterrupt, whatever error a library makes of that."""
    heard = threading.Event()

    def interrupt() -> None:
        heard.set()
        raise KeyboardInterrupt

    try:
        with _handled(interrupt):
            yield
    except Exception:
        if heard.is_set():
            raise KeyboardInterrupt from None
        raise


@contextmanager
def _handled(handler: Callable[[], None]) -> Iterator[None]:
    """A caller that ignores the signal, or handles it itself, goes on doing so."""
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    is_ours &= threading.current_thread() is threading.main_thread()
    if is_ours:
        signal.signal(signal.SIGINT, lambda *_: handler())
    try:
        yield
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
