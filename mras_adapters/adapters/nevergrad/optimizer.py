"""The optimizers for Nevergrad. Importing this module adds them to Nevergrad's registry."""

import math
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from nevergrad import p
from nevergrad.optimization import base
from nevergrad.optimization.multiobjective.core import HypervolumeIndicator, ParetoFront

from ..._common import Array
from ..._common.noisy import unseeded
from ...engine import AllRefused, Engine
from ...methods import ce, mars, mras
from ...methods.base import Method, Published
from ...methods.mras import checked_method
from ...problem import Problem
from ...results import ranking
from ...results.front import are_on_front
from ...results.points import agree
from ...results.record import Record, Results
from .parameters import Translation

_CLIPPED = 5e20  # Nevergrad replaces NaN and huge losses with this value.
# An ask draws up to this many candidates before it lets Nevergrad repair an infeasible candidate.
# More draws save evaluations, and cost more CPU where few draws are feasible.
_DRAWS_BEFORE_REPAIR = 10
# A published form's start does not come from `Engine.ask`, so it is pending under this number.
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
        self._built: tuple[Translation, Engine] | None = None
        # These are the ask numbers of the pending candidates, by each candidate's uid.
        self._numbers: dict[str, int] = {}
        # These are the ask numbers of the feasible candidates that the current `ask` has drawn.
        self._drawn: dict[str, int] = {}
        self._has_begun = False
        self._told_violation: Any = None
        self._best: p.Parameter | None = None
        self._front: list[p.Parameter] = []  # No other feasible candidate dominates these.
        self._saw_infeasible = False

    def _parts(self) -> tuple[Translation, Engine]:
        """Return the translation and the engine, which are built on first use.

        The constructor cannot build them, since users seed the parametrization after it has run.
        """
        if self._built is None:
            translation = Translation(self.parametrization)
            noisy = not self.parametrization.function.deterministic
            noisy = noisy if self._noisy is None else self._noisy
            budget = None if self.budget in (None, math.inf) else math.ceil(self.budget)
            problem = Problem(
                translation.space, budget=budget, noisy=unseeded(noisy), measures=False
            )
            self._built = translation, Engine(problem, self._method, self._rng)
        _, engine = self._built
        # Nevergrad learns the number of objectives only from the first tell.
        if self.num_objectives > engine.problem.objectives:
            problem = replace(engine.problem, directions=["minimize"] * self.num_objectives)
            engine.rebuild(problem, results=engine.context.no_results())
        return self._built

    def ask(self) -> p.Parameter:
        """Return a candidate, and release the asks of any other candidates that were drawn.

        Nevergrad may draw several candidates for one ask, and drops all but one without a tell.
        """
        self._drawn = {}
        try:
            candidate = super().ask()
            if candidate.uid in self._drawn:
                self._numbers[candidate.uid] = self._drawn.pop(candidate.uid)
            return candidate
        finally:
            for number in self._drawn.values():
                self._parts()[1].pending.release(number)

    def _internal_ask_candidate(self) -> p.Parameter:
        """Return a feasible candidate that is pending, or else one for Nevergrad to drop or repair.

        Nevergrad asks again if a cheap constraint is broken. A `Constraint` layer instead repairs
        the candidate, which may move it far, so that is the last resort.
        """
        translation, engine = self._parts()
        if (candidate := self._initial()) is not None:
            return candidate
        try:
            patience = _DRAWS_BEFORE_REPAIR if translation.repairs else 1
            ask = engine.ask_allowed(1, patience=patience).record(0)
        except AllRefused as refusal:
            return translation.candidate(refusal.point)
        candidate = translation.candidate(ask.point)
        self._drawn[candidate.uid] = int(ask.number)
        return candidate

    def _initial(self) -> p.Parameter | None:
        """Return the parametrization's own value as the first candidate, as `OnePlusOne` does.

        Return None at later asks, or if that point would be a repeat or is infeasible.
        """
        translation, engine = self._parts()
        if self._has_begun:
            return None
        self._has_begun = True
        candidate = self.parametrization.spawn_child()
        point = translation.point(candidate, masked=False)
        if engine.is_taken(point):
            return None
        ask = engine.undrawn(point)
        if not isinstance(engine.method, Published):  # The start replaces the first ask.
            ask = ask._replace(number=engine.ask(1).record(0).number, log_density=math.nan)
        if ask.refused:
            engine.tell(ask)
            return None
        number = _UNNUMBERED if math.isnan(ask.number) else int(ask.number)
        self._drawn[candidate.uid] = number
        engine.pending.hold(ask._replace(number=number))
        return candidate

    def tell(
        self, candidate: Any, loss: Any, constraint_violation: Any = None, penalty_style: Any = None
    ) -> None:
        # `_internal_tell_candidate` needs the violation itself. Nevergrad would pass on only a
        # penalty, whose size changes as the run goes on.
        self._told_violation = constraint_violation
        try:
            super().tell(candidate, _plain(loss), constraint_violation, penalty_style)
        finally:
            self._told_violation = None

    def _internal_tell_candidate(self, candidate: p.Parameter, loss: float) -> None:
        translation, engine = self._parts()
        losses = np.array(candidate.losses if self.num_objectives > 1 else [candidate.loss], float)
        known = translation.constraints(candidate)
        told = self._told_violation
        told = None if told is None else np.ravel(told).astype(float)
        point = translation.point(candidate)
        record = self._released(candidate, point)._replace(
            point=point,
            losses=np.where(losses < _CLIPPED, losses, np.nan),
            violation=ranking.joint_violation(known, told),
            constraints=told,
            known=known if known.size else None,
        )
        result = Results.of_records([record])
        if self.num_objectives > 1 and ranking.tiers(result)[0] == ranking.FEASIBLE:
            self._keep_on_front(candidate, losses)
        self._saw_infeasible |= record.violation > 0
        previous = engine.best()
        engine.tell(result)
        if engine.best() is not previous:
            self._best = None if ranking.tiers(result)[0] == ranking.FAILED else candidate

    def _keep_on_front(self, candidate: p.Parameter, losses: Array) -> None:
        every = np.array([*(member.losses for member in self._front), losses])
        if not (every[:-1] == losses).all(axis=1).any():
            self._front = list(compress([*self._front, candidate], are_on_front(every)))

    def pareto_front(
        self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12
    ) -> list[p.Parameter]:
        """Return the Pareto front of the feasible candidates, once there are any.

        Nevergrad's own front ignores the constraints, so infeasible candidates may have pushed the
        feasible ones off it.
        """
        if not (self._saw_infeasible and self._front):
            return list(super().pareto_front(size, subset, subset_tentatives))
        worst = np.max([member.losses for member in self._front], axis=0)
        front = ParetoFront(seed=self._rng)
        front._hypervolume = HypervolumeIndicator(worst + np.abs(worst) + 1)
        for member in self._front:
            front.add_to_pareto(member)
        return list(front.get_front(size, subset, subset_tentatives))

    def _released(self, candidate: p.Parameter, point: Array) -> Record:
        """Release the ask of a candidate that is being told, and return the ask's record."""
        _, engine = self._parts()
        number = self._numbers.pop(candidate.uid, None)
        ask = None if number is None else engine.pending.release(number)
        if number is None or ask is None:
            return Record(point, np.empty(0))
        # One of Nevergrad's layers may have moved the point.
        if not agree(engine.space, point, ask.point):
            engine.never_evaluated(number, ask.point)
            ask = ask._replace(log_density=math.nan)
        return ask._replace(number=math.nan) if number == _UNNUMBERED else ask

    def recommend(self) -> p.Parameter:
        if self.num_objectives > 1 or self._built is None or self._best is None:
            start = super().recommend()  # raises for several objectives
            return start if not self.num_tell else self.parametrization.spawn_child()
        translation, engine = self._built
        if engine.problem.noisy and (estimate := engine.estimate()) is not None:
            return translation.candidate(estimate.result.points[0])
        return self._best


def _plain(loss: Any) -> Any:
    """Return a list or array that holds a single loss as a float, and any other loss unchanged.

    Nevergrad accepts a single loss inside a list or array only if that loss is a Python float.
    """
    return (
        float(np.ravel(loss)[0])
        if isinstance(loss, list | tuple | np.ndarray) and np.size(loss) == 1
        else loss
    )


class Configured(base.ConfiguredOptimizer):
    """A Nevergrad optimizer class that runs the given method.

    Args:
        method: `MRAS()` (the default), `CE()`, `MARS()`, or the published form of any of them.
        noisy: Whether the same point can give different values. None means that the objective is
            noisy unless `parametrization.function.deterministic` is True.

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
