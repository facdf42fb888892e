"""Which search a method begins with."""

from functools import partial

from .._common import largest_batch
from ..methods.base import Method, Plan, Published, plan_of, rule_of
from ..models.product import Product
from . import opening
from .advisor import Advisor
from .base import Search, Setting
from .descents import alternation
from .generations import Generations
from .published import PublishedSearch

_LEAN = 0.7  # toward the advice, less than in the opening: nothing else keeps this model wide


def first_search(setting: Setting, method: Method, sign: float) -> Search:
    """`sign` turns losses into objective values."""
    width = setting.space.width
    if isinstance(method, Published):
        rule = rule_of(method, width, sign, largest_batch(width))
        return PublishedSearch(setting, rule, _initial_model(setting))
    plan = plan_of(method)
    if alternation.suits(setting, plan):
        return alternation.Alternation(setting, plan, partial(_self_setting, plan=plan))
    return _self_setting(setting, plan)


def _self_setting(setting: Setting, plan: Plan) -> Search:
    if opening.suits(setting.space):
        return opening.Opening(setting, plan)
    return Generations(setting, plan, _initial_model(setting))


def _initial_model(setting: Setting) -> Product:
    """Advice moves only this one. Restarts, and the papers' mixtures, keep the first model."""
    if setting.advice is None:
        return setting.first
    advisor = Advisor(setting.space, setting.advice)
    return advisor.leaned(setting.first, _LEAN, setting.streams.get("advice"))
