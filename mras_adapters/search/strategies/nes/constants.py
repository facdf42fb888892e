"""The tuned constants of the strategy under noise, each with what it trades."""

# The budget is divided into about this many generations. More generations travel further, and
# fewer average out more noise.
GENERATIONS = 30
# The answer is the average of the means over this last share of the results. A larger share
# averages out more noise, and a smaller one lags less behind a search that still descends.
AVERAGED_SHARE = 0.3
# Losses are clipped at this many times the upper quartile of their sizes. A larger value is truer
# to the mean under skewed noise, and a smaller one is less disturbed by huge losses.
CLIPPING = 3.0
# The mean moves this many deviations along a clear slope. A longer step travels further, and a
# shorter one settles more exactly.
STEP = 1.6
# A slope that was measured before the last step gives only this share of a step. A larger share
# travels further with evaluations in flight, and a smaller one overshoots less.
STALE_STEP = 0.4
# The model's size follows the curvature at the first rate. Its shape follows at the second rate
# times the square root of the population, up to the third rate. Larger rates adapt sooner, and
# smaller ones follow the noise less.
SIZE_RATE = 0.35
SHAPE_RATE = 0.1
MOST_SHAPE_RATE = 1.0
# The logarithm of the size grows by this value times the agreement of the mean's recent moves. A
# larger value reaches a far optimum sooner, and a smaller one keeps the size steadier.
PATH_GAIN = 0.45
# That growth stops once the curvature is this many standard errors from zero. A larger value
# travels faster, and a smaller one is less often misled by the smoothing of a wide model.
CLEAR_CURVATURE = 2.5
# Each generation has this weight in the running averages of the moves and of the variances.
MEMORY_RATE = 0.4
# Where the noise cancels within pairs, the logarithm of the size falls by up to this much in each
# generation. A larger value measures slopes more locally, and a smaller one skips more ripples.
SHRINKING = 0.08
# The covariance is full in up to this many dimensions. In more, the few generations cannot learn
# the correlations.
FULL_UP_TO = 15
# Near a bound, a deviation is cut until the bound lies this many deviations away, so that the pairs
# stay symmetric. It keeps at least the second value's share of itself, so that it can leave again.
BOUND_DISTANCE = 3.0
LEAST_NEAR_BOUND = 0.15
# One step takes the mean at most this share of the way to a bound.
TOWARD_BOUND = 0.7
# This is the least deviation of a parameter on a grid, in grid cells. A larger value shows a slope
# in more pairs, and a smaller one lets more points have the parameter's best value.
CELL_FLOOR = 0.5
