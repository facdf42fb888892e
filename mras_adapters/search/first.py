"""Which search a method begins with."""

from functools import partial

from .._common import largest_batch
from ..methods.base import Method, Plan, Published, plan_of, rule_of
from . import opening
from .base import Search, Setting
from .descents import alternation
from .generations import Generations
from .published import PublishedSearch


def first_search(setting: Setting, method: Method, sign: float) -> Search:
    """`sign` turns losses into objective values."""
    width = setting.space.width
    if isinstance(method, Published):
        return PublishedSearch(setting, rule_of(method, width, sign, largest_batch(width)))
    plan = plan_of(method)
    if alternation.suits(setting, plan):
        return alternation.Alternation(setting, plan, partial(_self_setting, plan=plan))
    return _self_setting(setting, plan)


def _self_setting(setting: Setting, plan: Plan) -> Search:
    if opening.suits(setting.space):
        return opening.Opening(setting, plan)
    return Generations(setting, plan, setting.first)
