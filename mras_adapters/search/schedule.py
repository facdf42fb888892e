"""How long each phase lasts, counted in results.

The rules are this library's own. They are continuous in the budget, so that a small change of the
budget makes only a small change to a length.
"""

import math

from .base import Setting
from .bayes.constants import DESIGN_SIZE

# The Bayesian phase lasts for this many results per parameter. A longer phase learns more from each
# result than CMA-ES would, and costs more CPU.
BAYES_LENGTH = 30
# These are the limits on that length, in results, before a large budget shortens the phase. The
# upper limit is also the length wherever CMA-ES is weak: with choices or grids.
LEAST_BAYES_LENGTH = 200
MOST_BAYES_LENGTH = 1000
# With this many parameters or more, the Gaussian process's window soon holds too few results to
# guide the search, and the phase has this length. A longer phase helps on smooth functions only.
MANY_PARAMETERS = 25
WIDE_BAYES_LENGTH = 300
# Under noise and with a known budget, the phase has this length. A longer phase helps on smooth
# functions of few parameters, and a shorter one on all others.
NOISY_BAYES_LENGTH = 100
# Under noise, a phase of fewer results than this would mostly fit the noise, and is left out.
LEAST_NOISY_BAYES_LENGTH = 60
# Before annealing, the phase has the first length if every parameter has two values, and otherwise
# the second. A longer phase helps where the parameters' effects add up, and loses on plateaus.
BITS_BAYES_LENGTH = 150
CHOICES_BAYES_LENGTH = 100
# A budget of this many Bayesian phases shows that evaluations are cheap, and the phase is cut to
# its minimum. A larger value helps tuning tasks, and a smaller one helps rugged functions.
CHEAP_BUDGET = 3
# A local search waits for at least this many results per parameter. A longer wait finds a better
# basin, and a shorter one reaches a minimum sooner.
LOCAL_WAIT = 20
# A local search needs about this many evaluations per parameter, and so many are kept for it at the
# end of a budget. More let it converge further, and fewer leave more for finding a good start.
LOCAL_LENGTH = 15
# Local searches may spend this share of the budget before the first run of CMA-ES has ended. A
# larger share stops sooner on simple functions, and a smaller one helps rugged functions.
MULTISTART_SHARE = 0.01


def bayes_length(setting: Setting) -> float:
    """Return how many results the Bayesian phase lasts for.

    A large budget shows that evaluations are cheap. Each evaluation of budget beyond a threshold
    shortens the phase by one result. The phase then ends while the model is still wide, so that
    CMA-ES does not begin in a small basin.
    """
    space = setting.space
    if setting.objectives > 1:
        return math.inf  # The single Gaussian of CMA-ES cannot cover a Pareto front.
    length = min(max(LEAST_BAYES_LENGTH, BAYES_LENGTH * len(space.free)), MOST_BAYES_LENGTH)
    if len(space.free) >= MANY_PARAMETERS:
        length = WIDE_BAYES_LENGTH
    if space.choices or space.discrete:
        length = MOST_BAYES_LENGTH
    elif setting.noisy and setting.budget:
        length = NOISY_BAYES_LENGTH
    shortened = min(length, CHEAP_BUDGET * length - (setting.budget or 0))
    if setting.noisy and shortened < LEAST_NOISY_BAYES_LENGTH and setting.advice is None:
        return 0
    return max(shortened, 2 * max(DESIGN_SIZE, len(space.free)))


def bayes_length_before_annealing(setting: Setting) -> int:
    """Return the length of the Bayesian phase in a discrete space. A large budget shortens it."""
    has_only_bits = all(dimension.count == 2 for dimension, _ in setting.space.free)
    length = BITS_BAYES_LENGTH if has_only_bits else CHOICES_BAYES_LENGTH
    shortened = min(length, CHEAP_BUDGET * length - (setting.budget or 0))
    return max(shortened, 0 if setting.advice is None else 2 * DESIGN_SIZE)


def next_local_search(setting: Setting, told: int) -> float:
    """Return the count of results at which the next local search is due, after `told` results.

    The count usually doubles from one search to the next. If all parameters are continuous, a
    search is also due just early enough to finish within the budget.
    """
    space = setting.space
    size = len(space.continuous) + 1
    budget = setting.budget or math.inf
    is_alone = len(space.continuous) == len(space.free)
    has_start = not any(map(math.isnan, space.start[space.continuous]))
    if not told and is_alone and has_start and space.unscaled.any():
        # Only the user's start shows the parameters' scales, so a local search begins there.
        return max(1, LOCAL_LENGTH * size - budget)
    due = max(2 * told, LOCAL_WAIT * size, bayes_length(setting))
    last = max(budget - LOCAL_LENGTH * size, LOCAL_WAIT * size)
    return min(due, last) if is_alone and told < last else due


def multistart_length(setting: Setting) -> float:
    """Return how many results local searches may use before the first run of CMA-ES has ended."""
    return MULTISTART_SHARE * (setting.budget or 0)
