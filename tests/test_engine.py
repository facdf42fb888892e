"""The engine must work on any space, with asks, tells, failures and reloads in any order."""

import math
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mras_adapters import CE, MARS, MRAS, Categorical, Integer, Optimizer, Permutation, Real

numbers = st.floats(-1e12, 1e12) | st.floats(allow_nan=False, allow_infinity=False)


def ranges(values):
    return st.lists(values, min_size=2, max_size=2).map(sorted)


dimensions = st.one_of(
    ranges(numbers).map(lambda ends: Real(*ends)),
    ranges(st.floats(1e-200, 1e200)).map(lambda ends: Real(*ends, log=True)),
    st.builds(
        lambda ends, step: Real(*ends, step=step), ranges(st.floats(-9, 9)), st.floats(0.01, 5)
    ),
    st.builds(Real, st.none() | st.floats(-1e9, 1e9)),
    st.builds(
        lambda ends, step: Integer(*ends, step=step),
        ranges(st.integers(-99, 99)),
        st.integers(1, 7),
    ),
    ranges(st.integers(1, 2**62)).map(lambda ends: Integer(*ends, log=True)),
    st.lists(st.sampled_from([None, 1, "a", (1, 2), [3]]), min_size=1, max_size=4).map(Categorical),
    st.builds(Permutation, st.integers(1, 5), cyclic=st.booleans()),
)
methods = st.sampled_from(
    [
        *(kind(population=3) for kind in (MRAS, CE, MARS)),
        MRAS(screening=False, covariance="diagonal"),
        MRAS.published(sample_size=4, quantile=0.5, min_elites=0, weight_floor=0, smoothing=1),
        MRAS.published(sample_size=4, quantile=0.8),
        CE.published(sample_size=3, smoothing=1, covariance="full"),
        MARS.published(sample_size=2),
    ]
)
steps = st.one_of(
    st.tuples(st.just("ask"), st.integers(1, 12)),
    st.tuples(st.just("tell"), st.lists(st.floats() | st.floats(0, 9), min_size=1, max_size=25)),
    st.tuples(st.sampled_from(["infeasible", "inactive", "foreign"]), st.floats()),
    st.tuples(st.just("reload"), st.none()),
)


def is_valid(dimension, value):
    if isinstance(dimension, Categorical):
        return value in dimension.choices
    if isinstance(dimension, Permutation):
        return sorted(value) == list(range(dimension.size)) and not (dimension.cyclic and value[0])
    place = (value - dimension.low) / dimension.step if dimension.step else 0
    on_grid = abs(place - round(place)) < 1e-6
    return math.isfinite(value) and dimension.low <= value <= dimension.high and on_grid


@pytest.mark.slow
@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.lists(dimensions, min_size=1, max_size=4),
    methods,
    st.sampled_from([None, 10**6]),
    st.booleans(),
    st.lists(steps, min_size=4, max_size=12),
    st.randoms(use_true_random=False),
)
def test_nothing_breaks(listed, method, budget, noisy, script, random):
    space = {f"p{i}": dimension for i, dimension in enumerate(listed)}
    optimizer, usable = Optimizer(space, method, seed=0, budget=budget, noisy=noisy), []
    for action, argument in script:
        if action == "ask":
            optimizer.ask(argument)
        elif action == "reload":
            with tempfile.TemporaryDirectory() as folder:
                optimizer.save(Path(folder, "saved"))
                loaded = Optimizer.load(Path(folder, "saved"))
            assert loaded.ask().params == optimizer.ask().params
            optimizer = loaded
        else:
            for value in argument if action == "tell" else [argument]:
                candidate = random.choice(optimizer.pending or [optimizer.ask()])
                optimizer.tell(
                    candidate.params if action == "foreign" else candidate,
                    value,
                    constraints=[1] if action == "infeasible" else None,
                    inactive=["p0"] * (action == "inactive"),
                )
                usable += [value] * (math.isfinite(value) and action != "infeasible")
        for item in [*optimizer.pending, *optimizer.history[-25:]]:
            assert all(is_valid(space[name], value) for name, value in item.params.items())
        best = optimizer.best
        if usable and not noisy:
            assert best.value == min(usable)
        distribution = optimizer.distribution
        for entry in distribution.summary.values():
            if "spread" in entry:
                assert np.isfinite([entry["centre"], entry["spread"]]).all()
        assert not np.isnan(distribution.covariance).any()  # The square of a spread may overflow.
