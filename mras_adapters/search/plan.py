"""The one place that chooses an algorithm: which phases a problem gets, and for how long.

The rules are this library's own. They are continuous in the budget, so that a small change of the
budget makes only a small change to a length.
"""

import math
from functools import partial
from typing import NamedTuple

from .._common.limits import largest_batch
from ..methods.base import Method, Published, SelfSetting, rule_of
from ..problem import Problem
from .base import Context, Search
from .bayes import phase as bayes
from .bayes.constants import DESIGN_SIZE
from .controller import Controller
from .local import scheduler as local
from .measured.search import MeasuredSearch, reserve_for
from .phase import Strategy
from .published import PublishedSearch
from .strategies.annealing.strategy import Annealing
from .strategies.cma.strategy import CMA
from .strategies.de.strategy import DE, FrontDE
from .strategies.nes.strategy import NES
from .turns import Turns
from .warm_start import initial_model

# A problem gets the first of these strategies that accepts it.
STRATEGIES: list[type[Strategy]] = [Annealing, NES, FrontDE, CMA]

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
# Before annealing, and under noise with a known budget, the phase has this length. A longer phase
# helps on smooth functions of few parameters, and a shorter one on all others.
SHORT_BAYES_LENGTH = 100
# If every parameter has two values, the phase before annealing has this length instead. A longer
# phase helps where the parameters' effects add up, and loses on plateaus.
BITS_BAYES_LENGTH = 150
# Under noise, a phase of fewer results than this would mostly fit the noise, and is left out.
LEAST_NOISY_BAYES_LENGTH = 60
# With several objectives, the phase has this length. A longer phase costs far more CPU than
# differential evolution does, and gains little over it.
FRONT_BAYES_LENGTH = 300
# A budget of this many Bayesian phases shows that evaluations are cheap, and the phase is cut to
# its minimum. A larger value helps tuning tasks, and a smaller one helps rugged functions.
CHEAP_BUDGET = 3


class Plan(NamedTuple):
    """The phases of a self-setting search. Lengths are counted in results.

    Attributes:
        bayes_length: How long the Bayesian phase lasts, or None if the space does not suit it.
        strategy: The strategy whose runs follow the Bayesian phase.
        second: The strategy that takes turns with the first on a function with several basins.
        local_delay: How long local searches wait before they join in, or None if there are none.
    """

    bayes_length: float | None
    strategy: type[Strategy]
    second: type[Strategy] | None
    local_delay: float | None


def plan_for(problem: Problem, method: SelfSetting) -> Plan:
    strategy = next(strategy for strategy in STRATEGIES if strategy.accepts(problem, method))
    usual = _bayes_length(problem)
    length = _bayes_length_before_annealing(problem) if strategy is Annealing else usual
    delay = usual if method.screening and local.suits(problem) else None
    second = DE if strategy is CMA and DE.accepts(problem, method) else None
    return Plan(length if bayes.suits(problem.space) else None, strategy, second, delay)


def search_for(context: Context, method: Method) -> Search:
    """Return a new search: the papers' loop, or else a controller that follows the plan."""
    problem = context.problem
    if isinstance(method, Published):
        width = problem.space.width
        rule = rule_of(method, width, problem.signs[0], largest_batch(width))
        return PublishedSearch(context, rule, initial_model(context))
    assert isinstance(method, SelfSetting)
    plan = plan_for(problem, method)
    new_bayes = None
    if plan.bayes_length is not None:
        new_bayes = partial(bayes.BayesPhase, context, method, plan.bayes_length)
    scheduler = local.LocalScheduler(context, plan.local_delay)
    reserve = sum(reserve_for(problem)) if problem.noisy else 0
    turns = Turns(context, plan.second(context, method) if plan.second else None)
    strategy = plan.strategy(context, method)
    controller = Controller(context, new_bayes, strategy, turns, scheduler, reserve)
    return MeasuredSearch(controller) if problem.noisy else controller


def searches_locally(problem: Problem, method: Method) -> bool:
    return isinstance(method, SelfSetting) and plan_for(problem, method).local_delay is not None


def _bayes_length(problem: Problem) -> float:
    """Return how many results the Bayesian phase lasts for.

    A large budget shows that evaluations are cheap. Each evaluation of budget beyond a threshold
    shortens the phase by one result. The phase then ends while the model is still wide, so that
    CMA-ES does not begin in a small basin.
    """
    space = problem.space
    if problem.objectives > 1:
        # Under noise, a population that keeps its best members would keep the luckiest results.
        return math.inf if problem.noisy else FRONT_BAYES_LENGTH
    length = min(max(LEAST_BAYES_LENGTH, BAYES_LENGTH * len(space.free)), MOST_BAYES_LENGTH)
    if len(space.free) >= MANY_PARAMETERS:
        length = WIDE_BAYES_LENGTH
    if space.choices or space.discrete:
        length = MOST_BAYES_LENGTH
    elif problem.noisy and problem.budget:
        length = SHORT_BAYES_LENGTH
    shortened = min(length, CHEAP_BUDGET * length - (problem.budget or 0))
    if problem.noisy and shortened < LEAST_NOISY_BAYES_LENGTH and problem.advice is None:
        return 0
    return max(shortened, 2 * max(DESIGN_SIZE, len(space.free)))


def _bayes_length_before_annealing(problem: Problem) -> int:
    """Return the length of the Bayesian phase in a discrete space. A large budget shortens it."""
    has_only_bits = all(dimension.count == 2 for dimension, _ in problem.space.free)
    length = BITS_BAYES_LENGTH if has_only_bits else SHORT_BAYES_LENGTH
    shortened = min(length, CHEAP_BUDGET * length - (problem.budget or 0))
    return max(shortened, 0 if problem.advice is None else 2 * DESIGN_SIZE)
