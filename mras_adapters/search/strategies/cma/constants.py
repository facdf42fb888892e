"""The tuned constants of CMA-ES, each with what it trades."""

# From this many dimensions on, the draws come in mirrored pairs. Their update descends faster, and
# the usual update learns correlations better.
MIRRORED_FROM = 101
# With mirrored draws, the step size's damping is (1 + c_σ) × MIRRORED_DAMPING / √d. A smaller value
# finds the right step size sooner, and a larger one holds the step size steadier.
MIRRORED_DAMPING = 3.2
# With mirrored draws, the model's mean is evaluated once in this many generations. A shorter
# interval keeps the best result more up to date, and breaks more pairs.
MEAN_INTERVAL = 4
# A generation of k populations has k ** ELITE_GROWTH times the usual number of elites. A larger
# power finds better basins in many rounds, and a smaller one descends further in few rounds.
ELITE_GROWTH = 0.25

# With n parameters on grids, each keeps a deviation of CELL_FLOOR × (1 + 1 / √n) grid cells. A
# larger value keeps the parameter moving, and a smaller one lets more points repeat the parameter's
# best value.
CELL_FLOOR = 0.2

# The quadratic surrogate.
# The surrogate's window of recent results holds this many results per term of the quadratic. More
# results give a steadier fit, and fewer give a more local fit.
RESULTS_A_TERM = 2.5
# A result's weight in the fit is (1 - rank / count) to this power. A larger power is more accurate
# among the good points, and a smaller one gives a steadier fit.
RANK_POWER = 2.5
# The quadratic is fitted at most this many times per window of new results. More fits keep the
# quadratic fresher, and cost more CPU.
FITS_A_WINDOW = 20
# After a fit, SURROGATE_GENERATIONS × (2ρ - 1) generations run on the surrogate alone, where ρ is
# the rank correlation between the surrogate and new results.
SURROGATE_GENERATIONS = 8
# The quadratic's minima within these radii are injected, one for each population in a generation.
# The unit is the longest step that Hansen allows an injected point (2011, arXiv:1110.4181).
RADII = (1.0, 0.5, 0.25, 2.0)

# Termination and restarts.
# A run ends if its losses lie above a known minimum by this many times their own recent range. A
# smaller value saves evaluations, and may end a run that would have caught up.
HOPELESS_GAP = 100.0

# Published values.
# The quadratic is fitted to this share of its window, the best results, as in lq-CMA-ES.
FITTED_SHARE = 0.75
# The population grows by this factor from one large run to the next, as in BIPOP-CMA-ES.
GROWTH = 2
# A large run begins with this share of the first model's deviations. That makes a fifth of a
# parameter's range, as in BIPOP-CMA-ES.
LARGE_SCALE = 0.6
# A small run begins with this share of the first model's deviations. It is the least share by which
# BIPOP-CMA-ES scales its small runs.
SMALL_SCALE = 0.01
