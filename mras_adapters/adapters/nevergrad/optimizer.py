"""The optimizers. Importing this module registers them."""

from typing import Any

import numpy as np
from nevergrad import p
from nevergrad.optimization import base

from ...engine import Engine, checked_method
from ...methods import ce, mars, mras
from ...methods.base import Method
from ...results import ranking
from ...results.log import Details, Results
from .parameters import Translation

_CLIPPED = 5e20  # what Nevergrad turns NaN and huge losses into


class _Optimizer(base.Optimizer):
    def __init__(
        self,
        parametrization: Any,
        budget: int | None = None,
        num_workers: int = 1,
        method: Method | None = None,
        noisy: bool | None = None,
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._method, self._noisy = checked_method(method), noisy
        self._started: tuple[Translation, Engine] | None = None
        self._numbers: dict[str, int] = {}  # of pending candidates, by their uid
        self._told_violation: Any = None
        self._best: p.Parameter | None = None

    def _start(self) -> tuple[Translation, Engine]:
        """Not in the constructor: users seed the parametrization after it."""
        if self._started is None:
            translation = Translation(self.parametrization)
            noisy = not self.parametrization.function.deterministic
            noisy = noisy if self._noisy is None else self._noisy
            engine = Engine(
                translation.space, self._method, ["minimize"], self._rng, self.budget, noisy
            )
            self._started = translation, engine
        translation, engine = self._started
        if self.num_objectives > len(engine.signs):  # known only from the first tell
            self._started = translation, engine.with_objectives(self.num_objectives)
        return self._started

    def _internal_ask_candidate(self) -> p.Parameter:
        translation, engine = self._start()
        (point,), (density,) = engine.ask(1)
        candidate = translation.candidate(point)
        constraints = translation.constraints(candidate)
        if (violation := ranking.violation(constraints)) > 0:
            # Nevergrad will drop it without a tell, so learn from it here, at no cost.
            unknown = np.full((1, len(engine.signs)), np.nan)
            point = translation.point(candidate)
            result = Results.of(point[None], unknown, violation, log_densities=density)
            engine.tell(result, {0: Details(constraints=constraints)})
        else:
            self._numbers[candidate.uid] = engine.asked - 1
            engine.hold(engine.asked - 1, point, density)
        return candidate

    def tell(
        self, candidate: Any, loss: Any, constraint_violation: Any = None, penalty_style: Any = None
    ) -> None:
        self._told_violation = constraint_violation  # the hook would see only a drifting penalty
        try:
            super().tell(candidate, _plain(loss), constraint_violation, penalty_style)
        finally:
            self._told_violation = None

    def _internal_tell_candidate(self, candidate: p.Parameter, loss: float) -> None:
        translation, engine = self._start()
        losses = np.array(
            [candidate.losses if self.num_objectives > 1 else [candidate.loss]], float
        )
        constraints = translation.constraints(candidate, self._told_violation)
        result = Results.of(
            translation.point(candidate)[None],
            np.where(losses < _CLIPPED, losses, np.nan),
            ranking.violation(constraints),
            log_densities=engine.release(self._numbers.pop(candidate.uid, -1)),
        )
        previous = engine.best()
        engine.tell(result, {0: Details(constraints=constraints)} if constraints.size else {})
        if engine.best() is not previous:
            self._best = None if ranking.tiers(result)[0] == ranking.FAILED else candidate

    def recommend(self) -> p.Parameter:
        if self.num_objectives > 1 or self._started is None or self._best is None:
            start = super().recommend()  # raises for several objectives
            return start if not self.num_tell else self.parametrization.spawn_child()
        translation, engine = self._started
        if engine.noisy and (estimate := engine.recommendation()) is not None:
            return translation.candidate(estimate.points[0])
        return self._best


def _plain(loss: Any) -> Any:
    """Nevergrad takes a lone loss in a list or array only if it is a Python float."""
    return (
        float(np.ravel(loss)[0])
        if isinstance(loss, list | tuple | np.ndarray) and np.size(loss) == 1
        else loss
    )


class Configured(base.ConfiguredOptimizer):
    """An optimizer class for any method object.

    Args:
        method: `MRAS()` (the default), `CE()`, `MARS()`, or a published form of one.
        noisy: None follows `parametrization.function.deterministic`.
    """

    def __init__(self, *, method: Method | None = None, noisy: bool | None = None) -> None:
        super().__init__(_Optimizer, {"method": method, "noisy": noisy})


for _method in (mras.MRAS(), ce.CE(), mars.MARS()):
    if (_name := type(_method).__name__) not in base.registry:
        Configured(method=_method).set_name(_name, register=True)
