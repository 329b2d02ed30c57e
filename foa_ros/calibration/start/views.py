"""A camera's trails under a guess at its turn and its clock, and what they are compared with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from foa_ros.calibration.start.trails import Trails
from foa_ros.model.arrays import Floats, Ints

_STRIDE = 6.0  # times the noise


@dataclass(frozen=True, eq=False)
class Eye:
    """A fixed camera. Its trails are directions in the site's frame, as the site has it turned."""

    position: Floats
    trails: Trails
    noise: float
    doubt: float  # σ of its stated orientation, with which it is sought
    firmness: float  # the same as the site states it, which may be less

    @cached_property
    def telling(self) -> Ints:
        return self.trails.strides(_STRIDE * self.noise)


@dataclass(frozen=True)
class View:
    """A guess: the turn that an eye's rays lack, and the slots that its stamps lack."""

    eye: Eye
    turn: Floats
    lag: float = 0.0

    def slots(self, rows: Ints) -> Ints:
        return np.asarray(self.eye.trails.slots[rows] + round(self.lag))

    def rays(self, rows: Ints, slots: Ints) -> Floats:
        """Of these samples, carried to these slots."""
        own = self.eye.trails
        early = slots - self.lag - own.slots[rows]
        return units((own.values[rows] + early[:, None] * own.rates[rows]) @ self.turn.T)

    def turned(self, turn: Floats) -> 'View':
        return replace(self, turn=turn @ self.turn)


@dataclass(frozen=True)
class Basis:
    """What a camera is compared with: the rays of one view, the points of two, or the cue's."""

    trails: Trails
    views: tuple[View, ...] = ()
    rows: tuple[Ints, ...] = ()  # of each view's samples

    @classmethod
    def of(cls, view: View) -> 'Basis':
        rows = np.arange(len(view.eye.trails))
        slots = view.slots(rows)
        own = replace(view.eye.trails, slots=slots, values=view.rays(rows, slots))
        return cls(own, (view,), (rows,))

    def under(self, views: Sequence[View]) -> 'Basis':
        both = zip(views, self.rows, strict=True)
        if len(rays := [view.rays(rows, self.trails.slots) for view, rows in both]) == 0:
            return self
        values = rays[0] if len(rays) == 1 else meeting_points(views, rays)
        return Basis(replace(self.trails, values=values), tuple(views), self.rows)

    def misses(self, view: View, rays: Floats, rows: Ints) -> Floats:
        points = self.trails.values[rows]
        if len(self.views) == 1:
            points = meeting_points([self.views[0], view], [points, rays])
        return np.asarray(np.linalg.norm(units(points - view.eye.position) - rays, axis=1))

    def range_from(self, eye: Eye) -> float:
        ranges = np.linalg.norm(self.trails.values - eye.position, axis=1)
        return float(np.median(ranges)) if len(ranges) else 1.0


def meeting_points(views: Sequence[View], rays: Sequence[Floats]) -> Floats:
    """The points that are nearest to these lines."""
    across = [np.eye(3) - own[:, :, None] * own[:, None] for own in rays]
    base = views[0].eye.position
    pulls = sum(a @ (view.eye.position - base) for a, view in zip(across, views, strict=True))
    normal = np.sum(across, axis=0) + 1e-9 * np.eye(3)
    return np.asarray(base + np.linalg.solve(normal, np.asarray(pulls)[..., None])[..., 0])


def units(vectors: Floats) -> Floats:
    return np.asarray(vectors / (np.sqrt(np.einsum('ni,ni->n', vectors, vectors))[:, None] + 1e-12))
