"""How far a long command has come, on standard error."""

import sys
from time import monotonic


class Progress:
    """A counter on a terminal; a line now and then in a log."""

    def __init__(self) -> None:
        self._is_live = sys.stderr.isatty()
        self._last, self._width = monotonic(), 0

    def show(self, doing: str, share: float) -> None:
        if monotonic() - self._last > (0.2 if self._is_live else 5.0):
            self._last, line = monotonic(), f'{doing}: {share:.0%}'
            end = '\r' if self._is_live else '\n'
            print(line.ljust(self._width), end=end, file=sys.stderr, flush=True)
            self._width = len(line) * self._is_live

    def clear(self) -> None:
        if self._width:
            print(' ' * self._width, end='\r', file=sys.stderr, flush=True)
