"""The tuned constants of this phase, each with what it trades."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ModelTuning:
    """The opening's model."""

    sample_size: float  # times √n results compete to be elite: breadth against focus
    choice_step: float  # toward the elites' choices; the rest keeps every choice alive
    fading: float  # over n, the spread that the first model adds: escape against precision
    cell_floor: float  # least spread in grid cells: moves against repeats
    greed: float  # of the way from the elites' mean to the best: speed against averaging


# How long the opening lasts. It learns more from a result than the generations, at more CPU.
LENGTH_PER_DIMENSION = 15
LEAST_LENGTH = 100
MOST_LENGTH = 400  # also the length under noise
SCREENED_LENGTH = 2  # times longer, in a continuous space without noise
DISCRETE_LENGTH = 1000
CHEAP_BUDGET = 5  # a budget of so many lengths means that evaluations are cheap
CHEAP_LENGTH = 20  # the least length then
BATCHES = 25  # in a budget: more learn more from each result, fewer fill more workers

DESIGN_SIZE = 10  # space-filling points, at most: coverage against a late start
POOL = 300  # results remembered: memory of the search against CPU
BEST_SHARE = 0.65  # of the results that stand for a pool, the best,
FAR_SHARE = 0.25  # and those far from any better one: local detail against memory

# The model. With screening it only has to offer good points; without, to hit them.
SCREENED_MODEL = ModelTuning(4.5, 0.75, 5.0, 0.6, 0.0)
PLAIN_MODEL = ModelTuning(4.5, 0.75, 5.0, 0.4, 0.6)
DENSITY_FLOOR = 0.05  # share of the first model in the points' own distribution
WIDEST_DRAW = 2.5  # times the model, for a free point: nearness against a random one

# Candidates.
CANDIDATES = 128  # from the model: a better choice against CPU
FROM_MEAN = 40  # of those, the steps from its mean; the rest start at elites
WIDE_CANDIDATES = 16  # from the first model: other valleys against CPU
STEP_SCALE = 3.3  # the longest steps, in the model's deviations
STEP_RANGE = 8.0  # longest over shortest: precision against wasted candidates
SPARSITY = 1.3  # higher changes more parameters at once
REFINED = 4  # best candidates that get smaller steps of their own
REFINEMENTS = 20  # for each of them: precision against CPU
REFINEMENT_SCALE = 0.4

# Exploration multiplies the predicted deviation: novelty against gain.
EXPLORATION = 1.9
PRUNED_EXPLORATION = 1.8  # times more if all were pruned: a miss then costs little
NOISY_EXPLORATION = 0.8  # under declared noise, where every other ask is unscreened
BOLD_EXPLORATION = 2.2  # times more in a bold ask,
BOLD_STEPS = 2.0  # whose steps are so many times longer
STALL = (8, 24)  # between so many results without a gain,
BOLDNESS = (0.0, 0.5)  # the share of bold asks grows thus
LEAST_GAIN = 0.003  # of the median's gap to the best: polish against moving on

# Advice: an earlier study, or values believed good. Each is a quick start against a trap.
LEAN = 0.9  # of the way from the first model to the advice's leaders
ADVISED_DESIGN = 4  # points from that model, in place of the design
ADVISED_CANDIDATES = 48  # steps from those leaders, among the others

# The Gaussian process.
WINDOW = 104  # results that it sees: accuracy against cubic CPU
MOST_PENDING = 48  # that it allows for: spread against CPU
REFIT_INTERVAL = 32  # results, at most, and
FIT_EVALUATIONS = 20  # of the likelihood: fresh, exact hyperparameters against CPU
# Its priors: a narrow one is steady with few results, and a wide one learns more from many.
LENGTHSCALE = 0.7  # times √d deviations of the first model
CHOICE_LENGTHSCALE = 0.8  # times that
LENGTHSCALE_SPREAD = 0.6  # of each one's logarithm, and
SHARED_SPREAD = 0.7  # of all together
BEND_SPREAD = 0.6
NOISE = (-5.0, 3.0)  # mean and deviation of its logarithm
DECLARED_NOISE = (-1.0, 2.0)
ROUGHNESS = (-3.0, 2.0)  # of its log odds
KNEE = (0.5, 0.8)  # of its logarithm, in median gaps
