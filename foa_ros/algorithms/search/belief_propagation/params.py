"""The tuning of belief propagation."""

# Shortlists.
SMALL_TABLE = 200_000  # cells up to which a list holds every camera that sees its target
HURRIED_WIDTH = 28  # where there is no time for longer lists
COLD_SHARE, WARM_SHARE = 0.28, 0.55  # of the time, for the lists and one rounding
SUPPLY, LISTINGS = 1.85, 3  # for each target, that many cameras must be on that many lists

# Message passing.
IDLE_WEIGHT = 0.1  # of a camera's staying idle, where one may
REINFORCEMENT = (0.3, 0.03)  # added to each belief before it is fed back: first and last step

# Sums.
TEMPERATURE = 0.1  # as a share of a typical target's best cost
COOLING, PART_COOLING = (6.0, 2.5, 1.0), (4.0, 1.0)  # multiples of it, for prices that start at 0
MAX_REGRET = 12.0  # a pair this many temperatures dearer than its target's best drops out
SUM_STEPS = (30, 40)  # of Sinkhorn's iteration, and of message passing
# A scene that is too large is taken in parts: targets in one, and the length of their lists.
SMALL_PART, LARGE_PART, PART_WIDTH = 110, 500, 24
PASSES, PARTS_SHARE = 2, 0.5  # over each target, and of the time

# Bottlenecks.
MAX_TARGETS = 350  # among more, moves around the worst target get further in the same time
COLD_STEPS, BOTTLENECK_STEPS = 40, (14, 25)  # the first as `SUM_STEPS[0]` for prices of 0
EFFORTS = (1, 1, 2, 4)  # multiples of those steps, for each binary search
COLD_GUESS = 0.35  # the first threshold lies this share above the floor
PRECISION, COLD_SPAN, WARM_SPAN = 0.003, 0.6, 0.06  # of the candidates, as shares of the guess
FAVOUR = 2.0  # a kept camera's weight; more saves switches but misses tight thresholds
NEAR_MISS = 4  # targets left above the threshold, up to which the prices are worth keeping
PATIENCE = 4  # failures in a row after which the time is better spent on moves

# Proposals for stickiness: a kept camera's bonus in temperatures, or its weight for a bottleneck.
BONUSES, PROPOSAL_STEPS = (1.0, 0.7, 0.5, 0.33, 0.2, 0.1), (8, 20)
PULL = 2.0  # temperatures that a partner that is believed in may cost extra
WEIGHTS = ((10.0, 2.0), (5.0, 3.0), (3.0, 10.0))  # the second for a camera in the best
