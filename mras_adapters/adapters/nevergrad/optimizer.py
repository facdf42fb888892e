"""The optimizers. Importing this module registers them."""

import math
from typing import Any

import numpy as np
from nevergrad import p
from nevergrad.optimization import base

from ..._common import Array
from ...engine import Engine, checked_method
from ...methods import ce, mars, mras
from ...methods.base import Method
from ...results import ranking
from ...results.record import NOT_DRAWN, Record, Results
from .parameters import Translation

_CLIPPED = 5e20  # what Nevergrad turns NaN and huge losses into
_ROUNDING = 1e-8
_DRAWS_BEFORE_REPAIR = 10  # more save evaluations, at more CPU where few draws are feasible
# A published form's start is no ask of the engine, and is pending under this number.
_UNNUMBERED = -(2**62)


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
        self._drawn: dict[str, int] = {}  # the same, of those drawn in the current ask
        self._has_begun = False
        self._told_violation: Any = None
        self._best: p.Parameter | None = None

    def _start(self) -> tuple[Translation, Engine]:
        """Not in the constructor: users seed the parametrization after it."""
        if self._started is None:
            translation = Translation(self.parametrization)
            noisy = not self.parametrization.function.deterministic
            noisy = noisy if self._noisy is None else self._noisy
            budget = None if self.budget in (None, math.inf) else math.ceil(self.budget)
            engine = Engine(translation.space, self._method, ["minimize"], self._rng, budget, noisy)
            self._started = translation, engine
        translation, engine = self._started
        if self.num_objectives > len(engine.signs):  # known only from the first tell
            self._started = translation, engine.with_objectives(self.num_objectives)
        return self._started

    def ask(self) -> p.Parameter:
        """Nevergrad may draw several candidates, and drops all but one without a tell."""
        self._drawn = {}
        try:
            candidate = super().ask()
            if candidate.uid in self._drawn:
                self._numbers[candidate.uid] = self._drawn.pop(candidate.uid)
            return candidate
        finally:
            for number in self._drawn.values():
                self._start()[1].release(number)

    def _internal_ask_candidate(self) -> p.Parameter:
        """A `Constraint` layer's repair may land far from the draw, so it is the last resort."""
        translation, _ = self._start()
        for _attempt in range(_DRAWS_BEFORE_REPAIR if translation.repairs else 1):
            candidate = self._draw()
            if candidate.uid in self._drawn:
                break
        return candidate

    def _draw(self) -> p.Parameter:
        """A feasible candidate is noted in `_drawn`."""
        translation, engine = self._start()
        candidate, ask = self._initial() or self._proposed()
        constraints = translation.constraints(candidate)
        if (violation := ranking.violation(constraints)) > 0:
            # It will be dropped or repaired, so learn from it here, at no cost.
            # Reading it would repair it, and inner constraints hold for unused options too.
            if not (translation.repairs or translation.has_inner_constraints()):
                ask = ask._replace(point=translation.point(candidate))
            engine.tell(ask._replace(violation=violation, constraints=constraints))
        else:
            number = _UNNUMBERED if math.isnan(ask.number) else int(ask.number)
            self._drawn[candidate.uid] = number
            engine.hold(ask._replace(number=number))
        return candidate

    def _initial(self) -> tuple[p.Parameter, Record] | None:
        """The parametrization's own value goes first, as in `OnePlusOne`."""
        translation, engine = self._start()
        if self._has_begun:
            return None
        self._has_begun, candidate = True, self.parametrization.spawn_child()
        point = translation.point(candidate, masked=False)
        if engine.is_taken(point):
            return None
        if engine.is_published:
            return candidate, engine.unasked(point, log_density=NOT_DRAWN)
        # The start takes the place of the first ask.
        return candidate, engine.ask(1).record(0)._replace(point=point)

    def _proposed(self) -> tuple[p.Parameter, Record]:
        translation, engine = self._start()
        ask = engine.ask(1).record(0)
        return translation.candidate(ask.point), ask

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
        losses = np.array(candidate.losses if self.num_objectives > 1 else [candidate.loss], float)
        constraints = translation.constraints(candidate, self._told_violation)
        point = translation.point(candidate)
        record = self._released(candidate, point)._replace(
            point=point,
            losses=np.where(losses < _CLIPPED, losses, np.nan),
            violation=ranking.violation(constraints),
            constraints=constraints if constraints.size else None,
        )
        result = Results.of_records([record])
        previous = engine.best()
        engine.tell(result)
        if engine.best() is not previous:
            self._best = None if ranking.tiers(result)[0] == ranking.FAILED else candidate

    def _released(self, candidate: p.Parameter, point: Array) -> Record:
        """Release the ask of a candidate that is being told, and return the ask's record."""
        _, engine = self._start()
        number = self._numbers.pop(candidate.uid, None)
        ask = None if number is None else engine.release(number)
        if number is None or ask is None:
            return engine.unasked(point)
        # One of Nevergrad's layers may have moved the point.
        if (np.abs(point - ask.point) > _ROUNDING * (1 + np.abs(point))).any():
            engine.never_evaluated(number, ask.point)
            ask = ask._replace(log_density=math.nan)
        return ask._replace(number=math.nan) if number == _UNNUMBERED else ask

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

    Example:
        >>> import nevergrad as ng
        >>> from mras_adapters import CE
        >>> from mras_adapters.nevergrad import Configured
        >>> optimizer = Configured(method=CE())(ng.p.Choice([1, 2, 3]), budget=6)
        >>> optimizer.minimize(lambda n: abs(n - 2)).value
        2
    """

    def __init__(self, *, method: Method | None = None, noisy: bool | None = None) -> None:
        super().__init__(_Optimizer, {"method": method, "noisy": noisy})


for _method in (mras.MRAS(), ce.CE(), mars.MARS()):
    if (_name := type(_method).__name__) not in base.registry:
        Configured(method=_method).set_name(_name, register=True)
