"""What a search learns of a site where each target wants only a few cameras."""

from dataclasses import dataclass

from foa_ros.model.arrays import Bools, Floats, Ints


@dataclass
class Shortlists:
    targets: Ints
    cameras: Ints  # a row for each of `targets`; a short one is padded with cameras that miss it
    table: Floats  # the cost of each pair in each row
    prices: Floats  # of all cameras, as logarithms: where the last search left them

    def marks(self, pairs: Ints) -> Bools:
        """Which of `cameras` serve their row's target in `pairs`."""
        return (self.cameras == pairs[self.targets, :1]) | (self.cameras == pairs[self.targets, 1:])
