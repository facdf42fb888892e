"""The tuned constants of the Gaussian process, each with what it trades."""

# One fit of the hyperparameters may evaluate the likelihood this many times. More evaluations give
# more exact hyperparameters, and cost more CPU.
FIT_EVALUATIONS = 20

# The target of a failed or a pruned result is only a guess. It gets this much noise, as a share of
# the signal's variance, so that the results around it can outweigh it.
GUESS_NOISE = 0.3

# The prior of each hyperparameter is normal in its logarithm. These constants set the centres.
# A usual length scale is this many deviations of the first model, times √d for d parameters.
LENGTHSCALE = 0.7
# This is the logarithm of the noise's variance, as a share of the signal's variance.
LOG_NOISE = -5.0
# This is the logarithm of the odds of the Matérn 1/2 kernel against the Matérn 5/2 kernel.
LOG_ROUGHNESS = -3.0
# This is the logarithm of the output warping's offset, in median gaps above the best loss.
LOG_OFFSET = 0.5

# NARROW_PRIOR is the prior's deviation for the offset, for each length scale, and for a factor that
# all length scales share. WIDE_PRIOR is the deviation for the noise and the roughness. A narrow
# prior gives steady fits, and a wide prior learns more from the results.
NARROW_PRIOR = 0.7
WIDE_PRIOR = 2.5

# A noisy constraint counts as met if its estimated mean lies below zero by this many deviations.
FEASIBLE_DEVIATIONS = 2.0

# Predictions and importances for users.
# Their fits may evaluate the likelihood this many times, since they are made only once.
THOROUGH_EVALUATIONS = 60
# This replaces `LOG_OFFSET`. A smaller offset is more exact near the best loss, and a larger one
# across the space.
PREDICTION_LOG_OFFSET = 2.0
# A prediction mixes the fitted process with a broad process. The broad process has BROAD_FACTOR ×
# the fitted length scales and offset, and a roughness of at least BROAD_ROUGHNESS. More roughness
# widens the intervals near the results.
BROAD_FACTOR = 4.0
BROAD_ROUGHNESS = 0.4
# For the means of a noisy front, the numbers' length scales are SMOOTHING × the fitted ones, whose
# prior is short so that the search explores. A smaller factor flatters the front more, and a larger
# factor blurs the front's shape.
SMOOTHING = 1.5
# The errors of a prediction follow Student's distribution with this many degrees of freedom. Fewer
# give wider intervals.
TAIL_FREEDOM = 5
# For importances, the worst losses are outliers if their gap to the best loss is OUTLIER_LEAP × the
# next gap, and if they are at most OUTLIER_SHARE of the results. A smaller leap also cuts true
# extremes.
OUTLIER_SHARE = 0.15
OUTLIER_LEAP = 5.0
# For d parameters, separate length scales need a log evidence that is DOUBT × d above that of a
# shared length scale. More doubt finds fewer false leaders, and needs more results to find a true
# leader.
DOUBT = 0.04
