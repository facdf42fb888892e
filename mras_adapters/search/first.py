"""Which search a method begins with."""

from .._common import largest_batch
from ..methods.base import Method, Published, plan_of, rule_of
from . import opening
from .base import Search, Setting
from .generations import Generations
from .published import PublishedSearch


def first_search(setting: Setting, method: Method, sign: float) -> Search:
    """`sign` turns losses into objective values."""
    width = setting.space.width
    if isinstance(method, Published):
        return PublishedSearch(setting, rule_of(method, width, sign, largest_batch(width)))
    if opening.suits(setting.space):
        return opening.Opening(setting, plan_of(method))
    return Generations(setting, plan_of(method), setting.first)
