"""The tuned constants of the local search, each with what it trades.

A *move* is a displacement of the iterate x, such as the interval of a finite difference. Lengths
are measured in the coordinates of a row. There, a parameter's *size* is |xᵢ|, and its *scale* is
max(|xᵢ|, 1). The *tolerance* is how far above the minimum the loss may remain.
"""

# Second differences. A shorter move measures the curvature more locally, and a longer move suffers
# less from rounding.
# The first move along an axis is FIRST_MOVE × the parameter's size.
FIRST_MOVE = 1e-3
# If CMA-ES has a model, the first moves are this many of that model's deviations instead.
MODEL_MOVE = 0.5
# A move for measuring the Hessian again is at least HESSIAN_MOVE × the length of the last step.
HESSIAN_MOVE = 0.01
# A move may grow to at most LONGEST_MOVE × a parameter's scale.
LONGEST_MOVE = 0.3
# A difference of losses counts only if it exceeds CLEAR_CHANGE × the rounding error of a loss.
CLEAR_CHANGE = 1e4
# A move that shows no curvature is multiplied by MOVE_GROWTH. A larger factor covers a wide range
# of scales in fewer evaluations, and may overshoot the right length by more.
MOVE_GROWTH = 100.0
# Mixed second differences are measured in at most MOST_MIXED dimensions. They reveal slanted
# valleys, and cost an evaluation for each pair of directions.
MOST_MIXED = 20

# First differences.
# A move for the gradient is GRADIENT_MOVE × the length of the last step. A shorter move gives a
# more exact slope, and a longer move suffers less from noise.
GRADIENT_MOVE = 1e-4
# A move for the gradient is at most LONGEST_GRADIENT_MOVE × a parameter's scale, unless noise or
# rounding requires a longer move.
LONGEST_GRADIENT_MOVE = 1e-5

# Noise.
# The points that measure the noise lie this share of a parameter's size apart.
NOISE_MOVE = 1e-6
# The function counts as rough or noisy if the gradients from a wide and from a narrow difference
# have ‖wide - narrow‖ > SLOPE_MISS × ‖wide‖.
SLOPE_MISS = 0.1
# A difference of losses counts only if it exceeds CLEAR_OF_NOISE × the noise's deviation.
CLEAR_OF_NOISE = 10.0

# Iterations.
# Where no curvature is known, the first step is about this many scales long.
FIRST_STEP = 0.5
# A line search begins at most LONGEST_STEP scales away. Longer steps make faster progress, and are
# more likely to land on a plateau.
LONGEST_STEP = 2.0
# A line search ends once |1 - step / estimated best step| < LINE_TOLERANCE. A smaller value needs
# fewer iterations, and more evaluations in each iteration.
LINE_TOLERANCE = 0.3
# If a step shows less than DAMPING² × the model's curvature, the BFGS update keeps DAMPING × that
# curvature. A smaller value learns a flat direction sooner, and risks a step that is far too long.
DAMPING = 0.05
# A search ends when its poor steps outnumber its good steps by PATIENCE. A difference, a line
# search or a correction also gets at most PATIENCE tries. A larger value gets past more kinks, and
# wastes more evaluations where no progress is possible.
PATIENCE = 10
# The loss along a curved valley is assumed to fall by at most CAUTION × the predicted gain. A
# larger value abandons fewer promising searches, and costs more evaluations.
CAUTION = 100.0
# A search has converged once the predicted gain is below CONVERGED × the tolerance. A smaller value
# costs more iterations, and with a larger value fewer descents return from their perturbations.
CONVERGED = 1e-3
# A correction aims inside a broken constraint by OVERSHOOT × the violation. A larger value needs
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
# A perturbation raises the model's loss by about PERTURBATION × the tolerance. A larger value
# reveals a weaker negative curvature, and the way back costs more iterations.
PERTURBATION = 1e3
# A perturbation is sized from min(tol, LOOSEST_TEST), so that the quadratic model still holds
# there. A smaller value costs a loose search more iterations before the perturbation.
LOOSEST_TEST = 1e-5
# In each direction, a perturbation is at most about LONGEST_PERTURBATION × a parameter's scale.
LONGEST_PERTURBATION = 0.03
# A descent has returned once it is within RETURNED × the perturbation's length in one direction.
# RETURNED is also about the chance that a perturbation misses a direction that leads down.
RETURNED = 0.01
# The descent from a perturbed point runs to RETURN_TOLERANCE × the tolerance.
RETURN_TOLERANCE = 0.1
# If that descent does not return, another descent runs to FLAT_TOLERANCE × the tolerance, which is
# tight enough to follow a flat valley. A tolerance above LOOSEST_TEST loosens this descent too,
# but never beyond the first descent.
FLAT_TOLERANCE = 1e-5

# Published values.
# A search may take ITERATIONS iterations per parameter, as in SciPy's BFGS.
ITERATIONS = 200
# A line search changes its step by at most the factor LINE_FACTOR at once (Dennis and Schnabel,
# 1983, 6.3.2).
LINE_FACTOR = 10.0
# The noise is estimated from NOISE_POINTS points, as Moré and Wild advise.
NOISE_POINTS = 7
