"""How much input a node takes in one step, so that under overload it stays prompt."""

_STEP = 0.15  # seconds
_FEWEST, _AT_FIRST = 20, 1000  # messages


class Shedding:
    def __init__(self) -> None:
        self.most = _AT_FIRST

    def note(self, messages: int, seconds: float) -> None:
        """After a step. One slow step may be a stall or a crowd's arrival, so it halves at most."""
        affordable = int(messages * _STEP / max(seconds, 1e-4))
        if seconds > _STEP:
            self.most = max(min(affordable, self.most), self.most // 2, _FEWEST)
        else:
            self.most = max(affordable, self.most)
