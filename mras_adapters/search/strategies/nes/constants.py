"""The tuned constants of the strategy under noise, each with what it trades."""

# The budget is divided into about this many generations. More generations travel further, and
# fewer average out more noise.
GENERATIONS = 30
# The answer is the average of the means over this last share of the results. A larger share
# averages out more noise, and a smaller share lags less behind a search that still descends.
AVERAGED_SHARE = 0.3
# Losses are clipped at CLIPPING × the upper quartile of their sizes. A larger value is truer to the
# mean under skewed noise, and a smaller one is less disturbed by huge losses.
CLIPPING = 3.0
# The mean moves this many deviations along a clear slope. A longer step travels further, and a
# shorter one settles more exactly.
STEP = 1.6
# A step is multiplied by STALE_STEP if its slope was measured before the previous step. A larger
# value travels further with evaluations in flight, and a smaller one overshoots less.
STALE_STEP = 0.4
# The logarithm of the model's size changes by SIZE_RATE × the common curvature × √d / 2. A larger
# rate adapts sooner, and a smaller one follows the noise less.
SIZE_RATE = 0.35
# The model's shape follows the curvature at a rate of
# min(SHAPE_RATE × √population, MOST_SHAPE_RATE).
SHAPE_RATE = 0.1
MOST_SHAPE_RATE = 1.0
# The logarithm of the size grows by PATH_GAIN × the product of the mean's latest direction with its
# path. A larger value reaches a far optimum sooner, and a smaller one keeps the size steadier.
PATH_GAIN = 0.45
# The growth from the path stops once the curvature lies CLEAR_CURVATURE standard errors from zero.
# A larger value travels faster, and a smaller one is less often misled by the smoothing of a wide
# model.
CLEAR_CURVATURE = 2.5
# A running average becomes (1 - MEMORY_RATE) × itself + MEMORY_RATE × the generation's value.
MEMORY_RATE = 0.4
# The covariance is full in up to this many dimensions. In more, the few generations cannot learn
# the correlations.
FULL_UP_TO = 15
# Near a bound, a deviation σ becomes max(distance / BOUND_DISTANCE, LEAST_NEAR_BOUND × σ). The
# mirrored pairs then stay symmetric, and the mean can still leave the bound again.
BOUND_DISTANCE = 3.0
LEAST_NEAR_BOUND = 0.15
# One step takes the mean at most this share of the way to a bound.
TOWARD_BOUND = 0.7
# This is the least deviation of a parameter on a grid, in grid cells. A larger value shows a slope
# in more pairs, and a smaller one lets more points have the parameter's best value.
CELL_FLOOR = 0.5
