"""The numbers of the names that the tracker makes up."""

from collections.abc import Callable


class Numbering:
    """`before_use` runs when a number is counted and not yet out, so it can save the count."""

    def __init__(self) -> None:
        self.count = 0
        self.before_use: Callable[[], None] = lambda: None

    def take(self) -> int:
        self.count += 1
        self.before_use()
        return self.count - 1
