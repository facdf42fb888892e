"""The tuned constants of Bayesian optimization, each with what it trades."""

DESIGN_SIZE = 6  # space-filling points, at most: coverage against a late start
BATCHES = 25  # in a budget: more learn more from each result, fewer fill more workers
BRANCH_TRIES = 3  # and one for each parameter of the branch's own: fairness against waste

# The model.
SAMPLE_SIZE = 4.5  # times √n results compete to be elite: breadth against focus
FADING = 5.0  # over n, the deviation that the first model adds: escape against precision
CELL_FLOOR = 0.5  # least deviation, in grid cells: moves against repeats

# Candidates.
CANDIDATES = 200  # a better choice against CPU
STEP_SCALE = 3.0  # the longest steps, in the model's deviations
STEP_RANGE = 5.0  # longest over shortest: precision against polishing a lucky result
FEW_CHANGES = 0.4  # toward 0 a candidate changes every parameter; at 1, often only one
OTHER_STARTS = 4  # of so many, one begins at the mean, one at the best, and one at any advice
EXPLORATION = 1.9  # times the predicted deviation: novelty against gain
PRUNED_EXPLORATION = 1.8  # times more if all results were pruned: a miss then costs little

# Several objectives. Each lets a front grow at its ends, against filling its middle.
END_SHARE = 0.6  # over the number of objectives: the share of asks that go to one of them alone
LEAST_EXTENT = 0.5  # of the front in one objective, over its greatest
REFERENCE_GAP = 0.2  # times the objectives: from the front's worst to the reference point

# Costs, if the results have them.
PRICE = 0.08  # of a usual evaluation, in the signal's deviations: thrift against progress
COST_RIDGE = 1.0  # of their regression: steady against exact

# The Gaussian process sees this many results. More give better predictions, at a cubic cost in CPU.
WINDOW = 104
# The hyperparameters are fitted afresh after this many results at most. A shorter interval keeps
# them fresher, and costs more CPU.
REFIT_INTERVAL = 32

# Published values.
CHOICE_STEP = 0.7  # toward the elites' choices: CE's smoothing υ. The rest keeps every choice alive
DENSITY_FLOOR = 0.02  # share of the first model in the points' own distribution: MRAS's λ
