"""The tuned constants of this phase, each with what it trades."""

# When descents run. Budgets count in iterations, each of one evaluation a parameter and one.
MOST_DIMENSIONS = 300  # an iteration's cubic CPU against few evaluations
LEAST_BUDGET = 25  # below it the opening does more with each result,
LEAST_BUDGET_UNSCALED = 10  # or below this, if only the start shows the scales
CLOSING_BUDGET = 15  # kept for the last descent: depth against a good start,
CLOSING_SHARE = 0.67  # but at most this share of the budget
WAIT = 20  # results a parameter before the first: a good valley against speed,
CONSTRAINED_WAIT = 2  # or so many under constraints, which stall the generations
INVITING_TRUST = 0.6  # in the generations' quadratic: smoothness against waiting
ROUGHNESS = 0.08  # most error of a wide slope: small valleys against missed smooth ones
WINNING_SHARE = 1.0  # evaluations for each of the generations', while descents lead,
LOSING_SHARE = 0.1  # and otherwise: many small valleys against the large one
IDLE_DESCENTS = 8  # in a row before a search that they lead has converged

# Where later ones begin: near valleys against far ones.
SWEEP_SHARE = 0.4  # of them are sweeps along the axes,
HOP_RANGE = 8.0  # whose hops go from one first deviation down to this part of one;
SWEEPS_AFTER_GAIN = 10  # idle rounds in a row that end a sweep which has gained
FAIR_GAIN = 0.03  # of its gain, or a hop is idle: last valleys against creeping
NEAR_SHARE = 0.5  # of the others begin near the best point,
NEAR_RANGE = 30.0  # at one first deviation down to this part of one
FACTOR_SHARE = 0.8  # of them multiply the parameters of unknown scale,
FACTOR_SPREAD = 1.5  # with this deviation of the logarithm,
FACTOR_RANGE = 5.0  # down to this part of it

# Surveys, which measure the curvature. Moves are the local shape against rounding.
FIRST_MOVE = 1e-3  # of a parameter's size,
LEAST_SIZE = 1e-100  # which is at least this share of its scale: reach against underflow
LONGEST_MOVE = 0.3  # of its scale
FRAME_MOVE = 0.5  # in the generations' deviations
FRAME_REACH = 10.0  # such moves in a step where no bend shows
SURVEY_LENGTH = 0.01  # of the last step
NOISE_MOVE = 1e-9  # of a parameter's size, to measure the rounding error
CLEAR_BEND = 1e4  # times that error, for a second difference to count
SURVEY_GROWTH = 100.0  # of a move that shows no bend, and
SURVEY_ROUNDS = 10  # how often: the range of scales against evaluations
SURVEYS = 4  # after failed steps, at most: hidden valleys against a rough function
MOST_CROSSED = 20  # dimensions in which one measures every pair: valleys against cost
FLATTEST = 1e-6  # curvature that one can show, as a share of the axes' own

# Iterations.
PROBE = 1e-4  # of the last step: an exact slope against noise,
LONGEST_PROBE = 1e-5  # but at most this share of a parameter's scale
FIRST_STEP = 0.5  # in scales, where no curvature is known, and
LONGEST_STEP = 2.0  # at most: speed against leaping onto a plateau
LINE_POINTS = 10  # evaluations along one step, at most,
LINE_TOLERANCE = 0.3  # until its length is this near the best,
LINE_GROWTH = 5.0  # which grows so fast: fewer iterations against more points in each
ITERATIONS = 150  # for each parameter, and five more: long valleys against waste
GOOD_SHARE = 0.2  # of the model's step that must hold for full trust,
MEMORY = 8  # averaged over so many iterations;
LEAST_TRUST = 0.25  # below this the descent ends: kinks against waste
HOPELESS = 100.0  # it also ends so many times its latest gains behind the record

# Constraints.
FEASIBILITY_ITERATIONS = 40  # toward a first feasible point: far starts against checks
CORRECTIONS = 12  # of a point that breaks one: long steps against checks
OVERSHOOT = 0.01  # of the excess: fewer corrections against slack
