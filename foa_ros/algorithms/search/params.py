"""The tuning of the search. It decides how good an answer is, and never whether it is allowed."""

# Without a time limit the search makes 100 moves a target up to 3,000, and at least 3 a target.
MOVES_PER_TARGET, USUAL_MOVES, LEAST_MOVES_PER_TARGET = 100, 3000, 3
WARM_SHARE = 1 / 3  # of those, from an earlier answer

# Shares of the time that is left.
TABLE_SHARE, PAIRABLE_SHARE, FILL_SHARE, PRIORITY_SHARE = 0.25, 0.2, 0.4, 0.4
TABLE_SECONDS = 0.003  # a table of all costs this quick is built even if that is late
BEST_PAIR_SECONDS = 0.1  # the most for trying all pairs of one target

# A window holds all targets of a small scene, and else so many, with some free cameras.
WHOLE_SCENE, WINDOW, SPARE_CAMERAS = 110, 64, 96
NEAR_CAMERAS = 24  # a kick always tries so many of the nearest
KICK_GREED = 0.98

# Starts.
BATCH, BATCH_NEAR_CAMERAS, BATCH_OTHER_CAMERAS = 40, 4, 100
START_TEMPERATURES = (0.3, 0.075, 0.019, 0.005)  # as shares of the regret for a fairly good camera
NEWTON_STEPS, NEWTON_CAMERAS = 3, 120  # at each temperature; the most cameras

# Raising the priority gives up after so many tries without a gain.
PATIENCE, PATIENCE_PER_WAITING = 300, 40

# Iterated local search.
DESCENT_MOVES = 4  # on one window, and twice as many after a kick
NEGLIGIBLE_GAIN = 5e-4  # for one move, as a share of the window's cost

# Weighting.
AMBITION = 0.015  # the goal lies this share below the best
BEAM_AMBITIONS = (0.005, 0.01, 0.02, 0.04)
WEIGHT_GAIN, WEIGHT_DECAY = 0.8, 0.05
STUCK_WEIGHT = 3.0  # a target that weighs this much is kicked
FEW_TARGETS = 12
TRUST_DECAY = 0.95  # after each window, of the trust that the earlier worst cost can be regained

# Beam search.
BEAM_TARGETS, BEAM_SPARE_CAMERAS, BEAM_PAIRS = 26, 30, 28
LEAST_WIDTH, WINDOW_WIDTH, MAX_SOFT_WIDTH, MAX_WIDTH = 16, 40, 32, 640
MOVES_PER_WIDTH, BEAM_SECONDS, SECONDS_PER_WIDTH = 2, 0.005, 3e-4  # about what a beam costs
BEAM_LEVELS = 5  # temperatures at which its prices are improved
GOOD_RANK = 7  # a target's pairs down to about this rank count as good
BRANCHING, LOOKAHEAD = 3, 0.45
# A sharp beam seeks the least sum. A soft one seeks any choice at all, where few are allowed.
SHARP, SOFT = (0.7, 2.0), (0.15, 0.45)
