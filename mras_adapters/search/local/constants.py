"""The tuned constants of the local search, each with what it trades."""

# Second differences. A move's length trades the local shape against rounding.
FIRST_MOVE = 1e-3  # of a parameter's size
MODEL_MOVE = 0.5  # in the deviations of CMA-ES, where it has a model
HESSIAN_MOVE = 0.01  # of the last step
LONGEST_MOVE = 0.3  # of a parameter's scale
CLEAR_CHANGE = 1e4  # times the rounding error, for a difference of losses to count
MOVE_GROWTH = 100.0  # of a move that shows no curvature, and
MOVE_ROUNDS = 10  # how often: the range of scales against evaluations
MOST_MIXED = 20  # dimensions in which every pair is measured: hidden valleys against cost

# First differences.
GRADIENT_MOVE = 1e-4  # of the last step: an exact slope against noise,
LONGEST_GRADIENT_MOVE = 1e-5  # but at most this share of a parameter's scale
ROUGHNESS = 0.1  # most error of a wide slope: small basins against missed smooth ones

# Iterations.
FIRST_STEP = 0.5  # in scales, where no curvature is known, and
LONGEST_STEP = 2.0  # at most: speed against leaping onto a plateau
LINE_TOLERANCE = 0.3  # of a step's length: fewer iterations against more points in each
LINE_FACTOR = 10.0  # the most that it changes at once; a step so many times too long is poor
DAMPING = 0.05  # least share of the curvature that an update keeps: learning against a wild step
PATIENCE = 10  # poor steps, points along one step, or corrections of one point: kinks against waste
ITERATIONS = 150  # for each parameter: long valleys against a function that always falls
HOPELESS_GAP = 100.0  # a search ends so many times its latest gains behind a known minimum
OVERSHOOT = 0.01  # of a constraint's excess: fewer corrections against slack

# Basin hopping.
HOP_RANGE = 10.0  # near hops go from one first deviation down to this part of one
