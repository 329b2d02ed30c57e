"""Orient two cameras against each other, and then each further one against their targets.

A cue takes the place of the first two. Each camera gets a few tries, with its neighbours, so the
cost grows with the cameras and not with their pairs.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from foa_ros.calibration.start import guessing
from foa_ros.calibration.start.consensus import Support, located
from foa_ros.calibration.start.group import Group
from foa_ros.calibration.start.trails import Trails
from foa_ros.calibration.start.views import Basis, Eye

_LEAST_STRIDES = 20
_NEIGHBOURS = 3


class Search:
    """`reach` is the most slots by which two clocks may differ."""

    def __init__(self, eyes: Iterable[Eye], reach: int, is_flat: bool) -> None:
        self.eyes = [eye for eye in eyes if len(eye.telling) >= _LEAST_STRIDES]
        self.groups: list[Group] = []
        self._reach, self._is_flat = reach, is_flat
        self._pairs: list[Support] = []  # of cameras that fit each other, and no third

    def run(self, cue: Trails, tell: Callable[[float], None]) -> None:
        if len(cue):
            self._grow(Group(has_cue=True), [Basis(cue)], tell)
        tries = len(self.eyes) + _NEIGHBOURS
        for number, (first, second) in enumerate(islice(self._seeds(), tries)):
            tell(max(number / tries, 1 - len(self._waiting()) / len(self.eyes)))
            if third := self._third(first, second):
                (group := Group()).add(third)
                self._grow(group, [third.basis], tell)
        # Two cameras fit from any two positions. That counts unless a third shows them wrong.
        for pair in self._pairs:
            both = pair.view.eye, pair.basis.views[0].eye
            if set(both) <= set(self._waiting()) and not any(
                self.has_partner(e, both) for e in both
            ):
                self.groups.append(group := Group())
                group.add(pair)
        self.groups = [group for group in self.groups if group.views]
        for group in self.groups:
            group.level()

    def has_partner(self, eye: Eye, besides: Sequence[Eye] = ()) -> bool:
        """Whether it follows the same targets as a neighbour, wherever the two may stand."""
        others = [own for own in _apart(self.eyes, eye) if own not in besides and not self._is_flat]
        pairs = (guessing.searched_pairs(own, eye, self._reach) for own in others[:_NEIGHBOURS])
        return any(map(guessing.believed_pair, pairs))

    def fits_mirrored(self, eye: Eye) -> bool:
        others = [(g, own) for g in self.groups for own in g.views if own is not eye]
        if not others:
            return False
        group, near = min(others, key=lambda own: math.dist(own[1].position, eye.position))
        if not (bases := _widest(group, near, eye)):
            return False
        flip = [1, -1, 1]
        trails = replace(eye.trails, values=eye.trails.values * flip, rates=eye.trails.rates * flip)
        found = guessing.placed(replace(eye, trails=trails), bases, group.may_spin, self._reach)
        return found is not None and guessing.is_plain(found)

    def _waiting(self) -> list[Eye]:
        return [eye for eye in self.eyes if not any(eye in group.views for group in self.groups)]

    def _seeds(self) -> Iterator[tuple[Eye, Eye]]:
        """Busy cameras first, each with a neighbour that is far enough to give a parallax."""
        tried: set[frozenset[Eye]] = set()
        for rank in range(0 if self._is_flat else len(self.eyes)):
            for eye in sorted(self._waiting(), key=lambda eye: -len(eye.telling)):
                if eye in (waiting := self._waiting()) and (others := _apart(waiting, eye)):
                    apart = np.array([math.dist(own.position, eye.position) for own in others[:12]])
                    other = others[((apart < np.median(apart) / 4).sum() + rank) % len(others)]
                    if frozenset((eye, other)) not in tried:
                        tried.add(frozenset((eye, other)))
                        yield eye, other

    def _third(self, first: Eye, second: Eye) -> Support | None:
        """Two views of targets on a plane fit in two ways, so a third camera has the last word."""
        others = [eye for eye in self._waiting() if eye not in (first, second)]
        others = _by_distance(others, [first, second])[:_NEIGHBOURS]

        def tried(pairs: Sequence[Support]) -> Support | None:
            bases = [located(own.basis.views[0], own.view, own.width) for own in pairs]
            found = (guessing.placed(eye, bases, True, self._reach) for eye in others if bases)
            return next(filter(None, found), None)

        given = guessing.given_pair(first, second)
        if guessing.is_as_given(given) and (third := tried([given])):
            return third
        pairs = guessing.searched_pairs(first, second, self._reach)
        self._pairs += filter(None, [guessing.believed_pair(pairs)])
        return tried(guessing.promising(pairs))

    def _grow(self, group: Group, bases: list[Basis], tell: Callable[[float], None]) -> None:
        """Each camera is tried on the first basis, and on those of its neighbours."""
        self.groups.append(group)
        tried: set[tuple[Eye, int]] = set()
        count = None
        while count != len(group.views):
            count = len(group.views)
            for eye in _by_distance(self._waiting(), list(group.views)):
                tell(1 - len(self._waiting()) / len(self.eyes))
                near = 1 + np.argsort([_distance(eye, own) for own in bases[1:]])[:_NEIGHBOURS]
                for row in [own for own in (0, *near.tolist()) if (eye, own) not in tried]:
                    tried.add((eye, row))
                    basis = group.current(bases[row])
                    if found := guessing.placed(eye, [basis], group.may_spin, self._reach):
                        group.add(found)
                        bases += _widest(group, eye)
                        break


def _widest(group: Group, eye: Eye, without: Eye | None = None) -> list[Basis]:
    """The most points that a camera locates with one of its neighbours."""
    view, width = group.views[eye], group.finds[eye].width
    others = _apart([own for own in group.views if own is not without], eye)[:_NEIGHBOURS]
    bases = [located(group.views[other], view, width) for other in others]
    return sorted(bases, key=lambda own: -len(own.trails))[:1]


def _apart(eyes: Sequence[Eye], eye: Eye) -> list[Eye]:
    """Those that stand elsewhere, the nearest first."""
    return _by_distance([own for own in eyes if (own.position != eye.position).any()], [eye])


def _by_distance(eyes: Sequence[Eye], others: Sequence[Eye]) -> list[Eye]:
    def distance(eye: Eye) -> float:
        return min((math.dist(eye.position, other.position) for other in others), default=0.0)

    return sorted(eyes, key=distance)


def _distance(eye: Eye, basis: Basis) -> float:
    return sum(math.dist(eye.position, view.eye.position) for view in basis.views)
