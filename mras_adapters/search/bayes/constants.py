"""The tuned constants of Bayesian optimization, each with what it trades."""

# The initial design has at most this many space-filling points. More points cover the space better,
# and delay the guided search.
DESIGN_SIZE = 6
# A budget is divided into about this many batches. More batches learn more from each result, and
# fewer batches keep more workers busy.
BATCHES = 25
# A choice that decides which parameters are active is tried this many times, and once more for each
# parameter that it switches on. More tries judge a branch more fairly, and waste more on poor ones.
BRANCH_TRIES = 3

# The model.
# Of n results, the best SAMPLE_SIZE * √n count as the sample from which the method takes its share
# of elites. A larger value keeps the model broad, and a smaller one focuses the model.
SAMPLE_SIZE = 4.5
# After n results, a deviation of about FADING / n, in deviations of the first model, is added to
# the model. A larger value escapes local minima more often, and a smaller one is more precise.
FADING = 5.0
# This is the least deviation of a parameter on a grid, in grid cells. A larger value keeps the
# parameter moving, and a smaller one lets more points repeat the parameter's best value.
CELL_FLOOR = 0.5
# The first run begins with deviations of at least exp(-FASTEST_SHRINKING * n / d) times the first
# model's, after n results in d dimensions. CMA-ES itself could not have narrowed much faster. A
# larger value trusts the Bayesian phase's model more, which may have collapsed.
FASTEST_SHRINKING = 0.2

# Candidates.
# Each point is chosen from this many candidates. More give a better choice, and cost more CPU.
CANDIDATES = 200
# This is the largest scale of the step from a start to its candidate, in the model's deviations.
STEP_SCALE = 3.0
# The scale of a step is STEP_SCALE × STEP_RANGE ** -u, for a uniform u. A larger range adds
# shorter steps, which are more precise, but may refine a result that was only lucky.
STEP_RANGE = 5.0
# A candidate changes about d ** (u ** FEW_CHANGES) of its d parameters, for a uniform u. Near 0 a
# candidate changes every parameter, and at 1 it often changes a single parameter.
FEW_CHANGES = 0.4
# Of every OTHER_STARTS candidates, one steps from the model's mean, one from the best result, and
# one from the advice if there is any. The other candidates step from elites.
OTHER_STARTS = 4
# The predicted deviation is multiplied by this factor. A larger factor favours unexplored points,
# and a smaller one favours points with a good predicted loss.
EXPLORATION = 1.9
# The deviation is also multiplied by PRUNED_EXPLORATION ** (the share of pruned results), since a
# poor point costs little when its evaluation is stopped early.
PRUNED_EXPLORATION = 1.8

# Several objectives. Larger values extend a front at its ends, and smaller ones fill its middle.
# With m objectives, the share END_SHARE / m of the asks optimizes a single objective.
END_SHARE = 0.6
# A front's extent in any objective counts as at least this share of its greatest extent. Each
# extent is measured relative to the range of its objective.
LEAST_EXTENT = 0.5
# With m objectives, the hypervolume's reference point lies REFERENCE_GAP * m beyond the front's
# worst values, in units of the front's extent.
REFERENCE_GAP = 0.2

# Costs, if the results have them.
# An evaluation of usual cost is worth this much improvement, in deviations of the Gaussian
# process's signal. A higher price saves more cost, and a lower one gains more per evaluation.
PRICE = 0.08
# This is the ridge penalty in the regression of the costs. A larger penalty gives a steadier fit,
# and a smaller one follows the observed costs more closely.
COST_RIDGE = 1.0

# The Gaussian process sees this many results. More give better predictions, at a cubic cost in CPU.
WINDOW = 104
# The hyperparameters are fitted afresh after this many results at most. A shorter interval keeps
# them fresher, and costs more CPU.
REFIT_INTERVAL = 32

# Published values.
# The choices' probabilities move this share of the way from the first model to the elites'
# frequencies. This is CE's smoothing υ. The remaining share keeps every choice possible.
CHOICE_STEP = 0.7
# This is the first model's share in the estimated density of the evaluated points. It is MRAS's λ.
DENSITY_FLOOR = 0.02
