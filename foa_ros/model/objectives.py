"""The twelve objectives: one table of measures, each summed or taken at the worst target."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from foa_ros.model.arrays import Floats
from foa_ros.model.triangles import PARALLEL_SINE, quotient


class Shape(Protocol):
    """What a measure may ask of a triangle; `Triangles` describes each."""

    def angle(self) -> Floats: ...
    def sine(self) -> Floats: ...
    def baseline(self) -> Floats: ...
    def cross_range(self) -> Floats: ...
    def depth(self) -> Floats: ...


@dataclass(frozen=True)
class Measure:
    """How well one pair serves one target. A pair whose measure is infinite is never chosen.

    The bounds rely on this: no measure gets worse with a longer baseline, less cross-range error,
    or an angle nearer to `best_angle`.
    """

    singular: str
    plural: str
    unit: str
    of: Callable[[Shape], Floats]
    maximise: bool = False
    best_angle: float = np.pi / 2
    needs_line: bool = False


ANGLE = Measure('angle', 'angles', 'rad', lambda s: s.angle(), maximise=True, best_angle=np.pi)
ERROR = Measure(
    'error', 'errors', 'm', lambda s: quotient(s.cross_range(), s.sine(), PARALLEL_SINE)
)
MEASURES = (
    ANGLE,
    Measure('angle_deviation', 'angle_deviations', 'rad', lambda s: np.abs(s.angle() - np.pi / 2)),
    Measure('sine', 'sines', '', lambda s: s.sine(), maximise=True),
    Measure('inverse_sine', 'inverse_sines', '', lambda s: quotient(1.0, s.sine(), PARALLEL_SINE)),
    Measure(
        'aspect_ratio',
        'aspect_ratios',
        '',
        lambda s: quotient(s.depth(), s.baseline()),
        needs_line=True,
    ),
    ERROR,
)


@dataclass(frozen=True)
class Objective:
    """A measure and an aggregate. Algorithms see it as a cost: `sign` times the measure."""

    measure: Measure
    bottleneck: bool

    @property
    def name(self) -> str:
        if self.bottleneck:
            return f'bottleneck_{self.measure.singular}'
        return f'sum_of_{self.measure.plural}'

    @property
    def sign(self) -> float:
        return -1.0 if self.measure.maximise else 1.0

    def cost(self, shape: Shape) -> Floats:
        measured = self.measure.of(shape)
        return -measured if self.measure.maximise else measured

    def total(self, costs: Floats) -> float:
        """The aggregate of the tracked targets' costs; 0 when none is tracked."""
        if len(costs) == 0:
            return 0.0
        return float(costs.max() if self.bottleneck else costs.sum())


OBJECTIVES = {
    objective.name: objective
    for measure in MEASURES
    for objective in (Objective(measure, bottleneck=False), Objective(measure, bottleneck=True))
}
SUM_OF_ANGLES, SUM_OF_ERRORS = OBJECTIVES['sum_of_angles'], OBJECTIVES['sum_of_errors']
