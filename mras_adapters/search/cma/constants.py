"""The tuned constants of CMA-ES, each with what it trades."""

CELL_FLOOR = 0.2  # least deviation, in grid cells: moves against repeats

# The quadratic surrogate.
RESULTS_A_TERM = 2.5  # in its window: a steady fit against a local one
FITTED_SHARE = 0.85  # of that window, the best: a steady fit against outliers
RANK_POWER = 2.5  # of its weights: accuracy among the good points against a steady fit
FITS_A_WINDOW = 20  # freshness against CPU
SURROGATE_GENERATIONS = 8  # if it ranks perfectly, and none at a correlation of a half
INJECTION_RADIUS = 1.4  # times √d deviations: long steps against false minima

# Termination and restarts.
PATIENCE = 10  # generations without progress: slow valleys against waste
NOISY_PATIENCE = 3  # under noise, before the population and the spread double
HOPELESS_GAP = 100.0  # a run ends this many times its own range from a known minimum
GROWTH = 3  # of the population: a global view against cost
LARGE_SCALE = 0.5  # of the first model's deviations: coverage against a slow start
SMALL_SCALE = 0.01  # the same, in a small run from the incumbent
DIAGONAL_FROM = 25  # dimensions, for every other large run: speed against correlations
