"""The tuned constants of the local search, each with what it trades.

A *move* is a displacement of the iterate, such as the interval of a finite difference. Lengths are
measured in the coordinates of a row. There, a parameter's *size* is its magnitude, and its *scale*
is its magnitude or 1, whichever is larger.
"""

# Second differences. A shorter move measures the curvature more locally, and a longer move suffers
# less from rounding.
# The first move along an axis is this share of the parameter's size.
FIRST_MOVE = 1e-3
# If CMA-ES has a model, the first moves are this many of that model's deviations instead.
MODEL_MOVE = 0.5
# A move for measuring the Hessian again is at least this share of the last step.
HESSIAN_MOVE = 0.01
# A move may grow to at most this share of a parameter's scale.
LONGEST_MOVE = 0.3
# A difference of losses counts only if it exceeds the rounding error by this factor.
CLEAR_CHANGE = 1e4
# A move that shows no curvature grows by this factor. A larger factor covers a wide range of scales
# in fewer evaluations, and may overshoot the right length by more.
MOVE_GROWTH = 100.0
# Mixed second differences are measured in at most this many dimensions. They reveal slanted
# valleys, and cost an evaluation for each pair of directions.
MOST_MIXED = 20

# First differences.
# A move for the gradient is this share of the last step. A shorter move gives a more exact slope,
# and a longer move suffers less from noise.
GRADIENT_MOVE = 1e-4
# A move for the gradient is at most this share of a parameter's scale, unless noise or rounding
# requires a longer move.
LONGEST_GRADIENT_MOVE = 1e-5

# Noise.
# The points that measure the noise lie this share of a parameter's size apart.
NOISE_MOVE = 1e-6
# If the slopes from a wide and a narrow difference differ by more than this share, the function is
# taken to be rough or noisy.
SLOPE_MISS = 0.1
# A difference of losses counts only if it exceeds the noise by this factor.
CLEAR_OF_NOISE = 10.0

# Iterations.
# Where no curvature is known, the first step is about this many scales long.
FIRST_STEP = 0.5
# A line search begins at most this many scales away. Longer steps make faster progress, and are
# more likely to land on a plateau.
LONGEST_STEP = 2.0
# A line search ends once its step is within this share of the estimated best length. A smaller
# value needs fewer iterations, and more evaluations in each iteration.
LINE_TOLERANCE = 0.3
# A damped BFGS update keeps this share of the old curvature along the step. A smaller share learns
# a flat direction sooner, and risks a next step that is far too long.
DAMPING = 0.05
# A search ends when its poor steps outnumber its good steps by this count. This is also the most
# tries of one difference, line search or correction. A larger value gets past more kinks, and
# wastes more evaluations where no progress is possible.
PATIENCE = 10
# The loss along a curved valley is assumed to fall at most this many times further than the model
# predicts. A larger value abandons fewer promising searches, and costs more evaluations.
CAUTION = 100.0
# A search has converged once the model predicts a gain of less than this share of the tolerance. A
# smaller value costs more iterations, and with a larger value fewer perturbations return.
CONVERGED = 1e-3
# A correction aims inside a broken constraint by this share of the violation. A larger share needs
# fewer corrections, and leaves more slack.
OVERSHOOT = 0.01

# Saddles.
# With up to this many parameters, the Hessian costs fewer evaluations than a perturbation does.
MOST_CERTIFIED = 8
# The Hessian certifies a minimum only if its least eigenvalue is at least LEAST_CURVATURE times
# its largest diagonal entry, in the model's coordinates. A smaller one may be an error of the
# differences.
LEAST_CURVATURE = 0.2
# The Hessian certifies a minimum only if Kantorovich's α is at most this. The theorem allows 1/2,
# which an inflection point just reaches, and the estimate of α is rough.
MOST_ALPHA = 0.1
# A perturbation raises the model's loss by about this many times the tolerance. A larger value
# reveals a weaker negative curvature, and the way back costs more iterations.
PERTURBATION = 1e3
# A relative tolerance counts as at most this in a perturbation, which is then small enough for the
# model to hold. A smaller value costs a loose search more iterations before the perturbation.
LOOSEST_TEST = 1e-5
# In each direction, a perturbation is at most about this share of a parameter's scale.
LONGEST_PERTURBATION = 0.03
# A descent has returned once its distance is this share of the perturbation's length in one
# direction. The share is about the chance that a perturbation misses a direction that leads down.
RETURNED = 0.01
# The descent from a perturbation has the first share of the search's tolerance. If that descent
# does not return, a second descent has the second share, which suffices to follow a flat valley.
RETURN_TOLERANCE, FLAT_TOLERANCE = 0.1, 1e-5

# Published values.
# A search may take this many iterations per parameter, as in SciPy's BFGS.
ITERATIONS = 200
# A line search changes its step by at most this factor at once (Dennis and Schnabel, 1983, 6.3.2).
LINE_FACTOR = 10.0
# The noise is estimated from this many points, as Moré and Wild advise.
NOISE_POINTS = 7
