"""How much input a node takes in one step, so that under overload it stays prompt."""

import sys

_STEP, _FIRST_STEP = 0.15, 0.6  # seconds; one slow step may be a stall, or a crowd's arrival
_FEWEST = 20  # messages


class Shedding:
    def __init__(self) -> None:
        self.most = sys.maxsize

    def note(self, messages: int, seconds: float) -> None:
        """After a step that took so many."""
        budget = _FIRST_STEP if self.most == sys.maxsize else _STEP
        affordable = max(int(messages * budget / max(seconds, 1e-4)), _FEWEST)
        is_over = seconds > _STEP or 2 * messages > self.most
        self.most = affordable if is_over else sys.maxsize
