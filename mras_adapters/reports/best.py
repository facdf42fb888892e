"""The best result that users see. A result within the present space is preferred."""

from .._common import Array
from ..engine import Engine
from ..results import ranking
from ..results.points import are_outside
from ..results.record import Results
from ..search.base import Estimate
from ..space.space import Space


def best_of(engine: Engine) -> Estimate | None:
    """Return the engine's best estimate, or None until some result has a value."""
    best = engine.estimate()
    if best is not None and (best.result.are_refused | are_outside(engine.space, best.result))[0]:
        told = engine.log.evaluations()
        told = told[are_eligible(engine.space, told)]
        best = best._replace(result=told[[ranking.best(told)]]) if len(told) else None
    if best is None or ranking.tiers(best.result)[0] == ranking.FAILED:
        return None
    return best


def are_eligible(space: Space, told: Results) -> Array:
    """Return which results lie within the present space. All count if no feasible one does."""
    is_inside = ~are_outside(space, told)
    return is_inside | ~(is_inside & (ranking.tiers(told) == ranking.FEASIBLE)).any()
