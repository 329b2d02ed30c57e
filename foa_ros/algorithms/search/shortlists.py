"""What a search learns of a site where each target wants only a few cameras."""

from dataclasses import dataclass

from foa_ros.algorithms.search.beliefs import PairGraph
from foa_ros.model.arrays import Bools, Floats, Ints


@dataclass
class Shortlists:
    targets: Ints
    offered: Ints  # the cameras that these targets may take, in order
    cameras: Ints  # a row for each target; a short one is padded with cameras that do not see it
    table: Floats  # the cost of each pair in each row
    prices: Floats  # of all cameras, in units of the softness: where the last search left them
    # For a sum: the pairs that matter at these prices, weighted by cost / (heat * softness).
    graph: PairGraph | None = None
    softness: float = 1.0
    heat: float = 1.0  # more only where time ran out while the prices cooled

    def marks(self, pairs: Ints) -> Bools:
        """Which of `cameras` serve their row's target in `pairs`."""
        return (self.cameras == pairs[self.targets, :1]) | (self.cameras == pairs[self.targets, 1:])
