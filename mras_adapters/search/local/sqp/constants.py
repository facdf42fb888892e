"""The tuned constants of the local search, each with what it trades."""

# Second differences. A move's length trades the local shape against rounding.
FIRST_MOVE = 1e-3  # of a parameter's size
MODEL_MOVE = 0.5  # in the deviations of CMA-ES, where it has a model
HESSIAN_MOVE = 0.01  # of the last step
LONGEST_MOVE = 0.3  # of a parameter's scale
CLEAR_CHANGE = 1e4  # times the rounding error, for a difference of losses to count
MOVE_GROWTH = 100.0  # of a move that shows no curvature: the range of scales against evaluations
MOST_MIXED = 20  # dimensions in which every pair is measured: hidden valleys against cost

# First differences.
GRADIENT_MOVE = 1e-4  # of the last step: an exact slope against noise,
LONGEST_GRADIENT_MOVE = 1e-5  # but at most this share of a parameter's scale

# Noise.
NOISE_MOVE = 1e-6  # between the points that measure it, of a parameter's size
SLOPE_MISS = 0.1  # between a wide and a narrow difference, that shows roughness or noise
CLEAR_OF_NOISE = 10.0  # times the noise, for a difference of losses to count

# Iterations.
FIRST_STEP = 0.5  # in scales, where no curvature is known, and
LONGEST_STEP = 2.0  # at most: speed against leaping onto a plateau
LINE_TOLERANCE = 0.3  # of a step's length: fewer iterations against more points in each
DAMPING = 0.05  # least share of the curvature that an update keeps: learning against a wild step
PATIENCE = 10  # poor steps, and tries of one move or correction: kinks against waste
CAUTION = 100.0  # a curved valley falls up to so many times further than the model predicts
OVERSHOOT = 0.01  # of a constraint's excess: fewer corrections against slack

# Published values.
ITERATIONS = 200  # for each parameter, as in SciPy's BFGS
LINE_FACTOR = 10.0  # the most that a line search shrinks at once (Dennis and Schnabel, 1983, 6.3.2)
NOISE_POINTS = 7  # as Moré and Wild advise
