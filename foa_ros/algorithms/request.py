"""What every algorithm takes and gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from foa_ros.algorithms.deadline import Deadline
from foa_ros.algorithms.problem import Problem
from foa_ros.model.arrays import Floats, Ints

# From an earlier assignment and a ceiling on the cost to assignments near it, which may miss that.
Proposer = Callable[[Ints, float], Iterator[Ints]]


@dataclass(frozen=True)
class Hints:
    """What an earlier result suggests. Hints change the effort, never what is allowed or proven."""

    start: Ints | None = None  # its best pairs, which may no longer be allowed
    prices: Floats | None = None  # NaN for a new camera; maybe in another algorithm's unit
    cost: float | None = None  # of its pairs, if it was for the same objective
    favoured: Ints | None = None  # its pairs, if stickiness is to keep them


@dataclass(frozen=True)
class Request:
    problem: Problem
    deadline: Deadline
    seed: int = 0
    groups: int | None = None
    hints: Hints = field(default_factory=Hints)

    @cached_property
    def kept(self) -> Ints | None:
        """What still holds of the earlier best."""
        return None if self.hints.start is None else self.problem.allowed_part(self.hints.start)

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
    algorithm: str  # for display only
    proof: Proof | None = None
    groups: int | None = None
    prices: Floats | None = None  # of the cameras, as a hint for the next frame and the bound
    problem: Problem | None = None  # the request's, with the floors that the algorithm has proven
    is_from_search: bool = False  # so another run under the same time limit may do better
    proposer: Proposer | None = None  # for stickiness


Algorithm = Callable[[Request], Outcome]


def refuse_past(limit: float, size: float, algorithm: str, what: str) -> None:
    if size > limit:
        raise ValueError(
            f'this scene is too large for algorithm {algorithm!r}: {size:,.0f} {what}, and the '
            f"limit is {limit:,.0f}; 'auto' and 'local_search' take any size"
        )
