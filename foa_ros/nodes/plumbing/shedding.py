"""How much input a node takes in one step, so that under overload it stays prompt."""

import sys
from time import thread_time

_STEP, _FIRST_STEP = 0.15, 0.6  # seconds; one slow step may be a stall, or a crowd's arrival
_FEWEST = 20  # messages


class Shedding:
    def __init__(self) -> None:
        self.most, self._worked = sys.maxsize, thread_time()

    def note(self, messages: int, seconds: float) -> None:
        """After a step that took so many."""
        earlier, self._worked, budget, cost = self._worked, thread_time(), _STEP, seconds
        if self.most == sys.maxsize:  # a stall says nothing of what a message costs
            budget, cost = _FIRST_STEP, min(seconds, self._worked - earlier)
        affordable = max(int(messages * budget / max(cost, 1e-4)), _FEWEST)
        is_over = seconds > _STEP or 2 * messages > self.most
        self.most = affordable if is_over else sys.maxsize
