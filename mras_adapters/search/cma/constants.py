"""The tuned constants of this phase, each with what it trades."""

CELL_FLOOR = 0.2  # least spread in grid cells: moves against repeats

# Screening. Trust is a running rank correlation of predictions and results.
REHEARSALS = 8  # at full trust, and none at a half: speed against a false lead
FIRST_TRUST = 0.4  # below a half, so that rehearsals must be earned
USEFUL_TRUST = 0.3  # above it, the surrogate is worth frequent fits
FITS_IF_USEFUL = 20  # in a window of results: freshness against CPU
FITS_OTHERWISE = 7
INJECTION_RADIUS = 1.4  # times √d deviations: long strides against false minima

# Restarts.
GROWTH = 3  # of the population in each large run: global view against cost
MOST_POPULATION = 4096
DIAGONAL_FROM = 25  # dimensions, for every other large run: speed against correlations
QUICK_SHARE = 0.6  # evaluations in quick runs for each in large ones
PATIENCE = 10  # generations without progress: slow valleys against waste
PATIENCE_PER_PACE = 25  # more for each dimension per point of the population
NOISY_PATIENCE = 3  # before the population and the spread double
HOPELESS_GAP = 100.0  # a run ends this many times its own range behind the record
SAME_VALLEY = 1e-5  # or when its best ties the record, within this share of its range
REVISIT_SCALE = 0.02  # first spreads of a run: at a point that an earlier one passed,
QUICK_SCALE = 0.6  # of a quick run at most,
QUICK_SCALE_RANGE = 4.0  # and over this at least,
LARGE_SCALE = 0.5  # and of a large run
LARGE_OFFSET = 0.3  # from the centre toward a random draw: variety against coverage
WIDENING = 4.0  # of open ranges after a run with no usable point
WIDE_TURN = 3  # one run in so many takes a tiny start for zero, and not for a scale
