"""The tuning of the bounds. It decides how tight they are, and never whether they hold."""

import numpy as np

TIME_SHARE = 0.2  # of the time limit of `solve`, at most

# The size of a table.
MAX_CELLS, MAX_SHORTLIST_CELLS = 5_000_000, 16_000_000
MAX_CLUSTER_SIGHT_LINES = 10_000_000  # targets x cameras
SHORTLIST_WIDTHS, CLUSTER_COUNTS = (28, 72), (24, 144)  # the least that helps, and the most
QUICK_WIDTH = 32  # of the lists that only evaluate the search's prices

# Estimated times: seconds of overhead, and for each cell the time of so many costs.
FULL_OVERHEAD, FULL_CELL = 0.02, 8
SHORT_OVERHEAD, SHORT_CELL, SIGHT_LINE = 0.008, 3, 2.5

# Sinkhorn's iteration. A temperature is a share of the mean gap between cost and bound.
FULL_TEMPERATURES = 0.5 ** np.arange(1, 13)
CLUSTER_TEMPERATURES = 0.15 * 0.4 ** np.arange(5)
SHORTLIST_TEMPERATURES = 0.5 * 0.6 ** np.arange(8)
STEPS = 25  # at each temperature
STEERING_WIDTH, STEERING_TIME = 0.6, 0.7  # shares for the lists before the last one

# A bottleneck: the thresholds that are tried, and the rounds of `STEPS` for each.
THRESHOLDS, ROUNDS = 9, 6
SETTLED = 0.05  # prices that rise less in a round will not refute the threshold
