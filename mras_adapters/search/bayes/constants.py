"""The tuned constants of Bayesian optimization, each with what it trades."""

DESIGN_SIZE = 10  # space-filling points, at most: coverage against a late start
BATCHES = 25  # in a budget: more learn more from each result, fewer fill more workers
BRANCH_TRIES = 3  # and one for each parameter of the branch's own: fairness against waste

# The model.
SAMPLE_SIZE = 4.5  # times √n results compete to be elite: breadth against focus
CHOICE_STEP = 0.75  # toward the elites' choices; the rest keeps every choice alive
FADING = 5.0  # over n, the deviation that the first model adds: escape against precision
CELL_FLOOR = 0.5  # least deviation, in grid cells: moves against repeats
DENSITY_FLOOR = 0.02  # share of the first model in the points' own distribution

# Candidates.
CANDIDATES = 200  # a better choice against CPU
STEP_SCALE = 4.5  # the longest steps, in the model's deviations
STEP_RANGE = 20.0  # longest over shortest: precision against wasted candidates
OTHER_STARTS = 4  # of so many, one begins at the mean, one at the best, and one at any advice
PRUNED_EXPLORATION = 1.8  # times more if all results were pruned: a miss then costs little
END_SHARE = 0.3  # of asks, for one of two objectives: the front's ends against its middle
MOST_DOUBT = 2.0  # in deviations, added to a prediction there: its errors against the front's gaps

# The Gaussian process.
WINDOW = 104  # results that it sees: accuracy against cubic CPU
REFIT_INTERVAL = 32  # results, at most, and
FIT_EVALUATIONS = 20  # of the likelihood: fresh, exact hyperparameters against CPU
GUESS_NOISE = 0.3  # of a failure or a forecast, over the signal: its neighbours may outvote it
# Its priors are normal in the logarithm. A narrow one is steady, and a wide one learns more.
LENGTHSCALE = 0.7  # times √d deviations of the first model
LOG_ROUGHNESS = -3.0  # the odds of Matérn 1/2 against 5/2
FRONT_QUANTILE = 0.9  # of each of several objectives, beyond which its logarithm counts
LOG_OFFSET = 0.5  # of the output warping, in median gaps above the best loss
NARROW_PRIOR = 0.7  # the deviation for the offset, each length scale, and all of those together
WIDE_PRIOR = 2.5  # and for the noise and the roughness
