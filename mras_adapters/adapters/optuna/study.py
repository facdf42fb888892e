"""The results of any Optuna study, for `Optimizer.from_study`."""

import math
from typing import Any

import numpy as np
from optuna import Study

from ...problem import Problem
from ...results.record import Record
from ...space.space import Space
from . import storage
from .mirror import outcome_of
from .ranges import Ranges
from .sampler import is_declared_noisy
from .study_space import dimension, distributions_of


def read_study(study: Study) -> tuple[Problem, list[tuple[dict[str, Any], Record]]]:
    """Return a study's problem, and the parameters and the outcome of each finished trial."""
    if not isinstance(study, Study):
        raise TypeError(f"study must be an optuna.Study, got {study!r:.80}.")
    trials = [trial for trial in storage.all_trials(study) if trial.state.is_finished()]
    ranges = Ranges()
    for trial in trials:
        ranges.add(trial)
    # The ranges leave out the parameters that have a single value.
    distributions = {name: d for trial in trials for name, d in trial.distributions.items()}
    distributions |= distributions_of(ranges.columns([]))
    if not distributions:
        raise ValueError("study has no finished trial with a parameter. Run some trials first.")
    space = Space({str(name): dimension(d) for name, d in distributions.items()})
    directions = [direction.name.lower() for direction in study.directions]
    problem = Problem(space, directions, noisy=is_declared_noisy(study.sampler))
    given = [storage.read_constraints(trial) for trial in trials]
    names = list(dict.fromkeys(name for own in given for name in own))
    outcomes = []
    for trial, own in zip(trials, given, strict=True):
        constraints = np.array([own.get(name, -math.inf) for name in names]) if own else None
        record = outcome_of(trial, np.empty(0), problem.signs)
        record = record._replace(number=trial.number, constraints=constraints)
        outcomes.append(({str(name): value for name, value in trial.params.items()}, record))
    return problem, outcomes
