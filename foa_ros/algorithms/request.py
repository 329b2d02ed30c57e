"""What every algorithm takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.problem import Problem
from foa_ros.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Request:
    problem: Problem
    deadline: Deadline
    seed: int = 0
    groups: int | None = None
    start: Ints | None = None  # the earlier best, which may no longer be allowed
    prices: Floats | None = None  # NaN for a new camera; mere hints, maybe in another's unit
    earlier_cost: float | None = None  # of the earlier result's pairs, if for the same objective
    favoured: Ints | None = None  # the earlier result's pairs, if stickiness is to keep them
    eased: Deadline | None = None  # a sooner deadline, which `Search.ease_off` turns to

    @cached_property
    def kept(self) -> Ints | None:
        """What still holds of `start`."""
        return None if self.start is None else self.problem.allowed_part(self.start)

    def cold(self) -> 'Request':
        """The same, with nothing known of an earlier result."""
        return replace(self, start=None, prices=None, earlier_cost=None, favoured=None)

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


@dataclass(frozen=True)
class Proof:
    """No assignment that tracks at least `priority` costs less than `cost`."""

    cost: float
    priority: float
    priority_is_most: bool = False
    is_attained: bool = False  # some allowed assignment costs this, so no bound is tighter


@dataclass(frozen=True)
class Outcome:
    pairs: Ints
    algorithm: str
    proof: Proof | None = None
    groups: int | None = None
    prices: Floats | None = None


Algorithm = Callable[[Request], Outcome]


def refuse_past(limit: float, size: float, algorithm: str, what: str) -> None:
    if size > limit:
        raise ValueError(
            f'this scene is too large for algorithm {algorithm!r}: {size:,.0f} {what}, and the '
            f"limit is {limit:,.0f}; 'auto' and 'local_search' take any size"
        )
