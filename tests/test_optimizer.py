import logging
import math
import pickle
import random
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from mras_adapters import MRAS, Categorical, Integer, Optimizer, Permutation, Real
from mras_adapters.results import log

MIXED = {
    "x": Real(-5, 5),
    "rate": Real(1e-4, 1, log=True),
    "n": Integer(0, 20),
    "c": Categorical(["a", "b", "c"]),
}
LINE = {"x": Real(0, 1)}


def mixed(x, rate, n, c):
    return (x - 1) ** 2 + (math.log10(rate) + 3) ** 2 + (n - 14) ** 2 / 10 + 2 * (c != "b")


class Unexportable:
    """Imitates a tensor that requires gradients, which converts to a float but not to an array."""

    def __init__(self, value):
        self.value = value

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad.")

    def __float__(self):
        return self.value


def test_every_method_solves_a_mixed_problem(method):
    total = 80 if hasattr(method, "screening") else 1500
    errors = [Optimizer(MIXED, method, seed=s).run(mixed, total).best.value for s in range(5)]
    assert np.median(errors) < 0.15


def test_maximizing_mirrors_minimizing(method):
    low = Optimizer(MIXED, method, seed=0).run(mixed, 50)
    high = Optimizer(MIXED, method, seed=0, direction="maximize").run(lambda **p: -mixed(**p), 50)
    assert [r.params for r in low.history] == [r.params for r in high.history]
    assert high.best.value == -low.best.value


def test_the_seed_alone_decides_the_run(method):
    before = pickle.dumps((np.random.get_state(), random.getstate()))
    a, b, c, d = (
        Optimizer(MIXED, method, seed=s).run(mixed, 30).history[:] for s in (1, 1, 2, None)
    )
    assert a == b != c != d
    assert pickle.dumps((np.random.get_state(), random.getstate())) == before


def test_importing_loads_no_host():
    hosts = {"optuna", "nevergrad", "skopt", "sklearn", "pandas", "matplotlib", "tqdm", "dask"}
    code = f"import sys; from mras_adapters import *; print(sorted({hosts} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("host", "statement"),
    [
        ("optuna", "from mras_adapters import MRASSampler"),
        ("sklearn", "from mras_adapters import MRASSearchCV"),
        ("skopt", "import mras_adapters.skopt"),
        ("nevergrad", "import mras_adapters.nevergrad"),
    ],
)
def test_a_missing_host_names_its_extra(host, statement):
    code = f"import sys; sys.modules['{host}'] = None; {statement}"
    failed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert f"install mras_adapters[{host}]" in failed.stderr


@pytest.mark.parametrize(
    "dress",
    [
        tuple,
        np.array,
        lambda v: np.array(v, dtype=np.float32),
        lambda v: np.array(v, dtype=np.int32),
        lambda v: np.array(v)[:, None],
        lambda v: pd.Series(v, index=range(50, 50 + len(v))),
        lambda v: [np.float32(x) for x in v],
        lambda v: [np.array([x]) for x in v],
        lambda v: [Unexportable(x) for x in v],
        lambda v: [[Unexportable(x)] for x in v],
        lambda v: [pd.Series([x], index=[7]) for x in v],
    ],
)
def test_values_in_any_dress_give_the_same_run(dress):
    def next_point(dress):
        optimizer = Optimizer(MIXED, seed=0)
        candidates = optimizer.ask(12)
        optimizer.tell(candidates, dress([float(round(mixed(**c.params))) for c in candidates]))
        return optimizer.ask().params

    assert next_point(dress) == next_point(list)


def test_a_masked_value_is_a_failure_not_a_zero():
    optimizer = Optimizer(LINE, seed=0)
    optimizer.tell(optimizer.ask(2), np.ma.masked_array([0, 5], [True, False]), inactive=None)
    optimizer.tell(optimizer.ask(), np.ma.masked, inactive=None)
    assert optimizer.best.value == 5


def test_a_point_off_the_grid_is_reported_as_told_and_blocks_no_other():
    optimizer = Optimizer({"n": Integer(16, 128, step=16)}, seed=0)
    optimizer.tell({"n": 100}, -1)
    optimizer.run(lambda n: n, 9)
    assert optimizer.best.params == {"n": 100}
    assert sorted(r.params["n"] for r in optimizer.history[1:]) == list(range(16, 129, 16))


@pytest.mark.slow
def test_pruned_results_teach_through_their_reports_and_are_never_the_best():
    def run(seed, reported):
        optimizer = Optimizer(MIXED, seed=seed, direction="maximize")
        for number in range(45):
            candidate = optimizer.ask()
            value, pruned = -mixed(**candidate.params), number % 4 > 0
            reports = [100 + 3 * value, 100 + 2 * value][: 2 - pruned]
            latest = reports[-1] if pruned else value
            optimizer.tell(candidate, latest, reports=reports if reported else None, pruned=pruned)
        assert not optimizer.best.pruned
        assert optimizer.history.to_dataframe()["pruned"].sum() == 33
        return -optimizer.best.value

    with_reports, without = (np.median([run(seed, r) for seed in range(5)]) for r in (True, False))
    assert with_reports < without / 2


def test_parameters_may_be_a_series_or_numpy_scalars():
    space = {"x": Real(np.float32(0), np.int64(1)), "n": Integer(np.int8(0), 5.0)}
    optimizer = Optimizer(space, seed=0)
    optimizer.tell(pd.Series({"x": 0.5, "n": 2}), np.float32(1))
    optimizer.tell({"x": np.float32(0.5), "n": np.int8(2)}, 1)
    assert [r.params for r in optimizer.history] == [{"x": 0.5, "n": 2}] * 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda o, c: o.tell(c, None), "value is None"),
        (lambda o, c: o.tell(c, "1"), "value must be made of real numbers"),
        (lambda o, c: o.tell(c, 1j), "value must be made of real numbers"),
        (lambda o, c: o.tell(c, [1, 2]), "one number for each direction"),
        (lambda o, c: o.tell([c], [1, 2]), "2 entries for 1 candidates"),
        (lambda o, c: o.tell([c], 1), "value must be a list of 1"),
        (lambda o, c: o.tell([c], {0: 5}), "in the candidates' order"),
        (lambda o, c: o.tell([c], {5}), "in the candidates' order"),
        (lambda o, c: o.tell([c], b"5"), "in the candidates' order"),
        (lambda o, c: o.tell([c], pd.DataFrame([5])), "in the candidates' order"),
        (lambda o, c: o.tell([c], [5], constraints={0: [1]}), "in the candidates' order"),
        (lambda o, c: o.tell(c, bytearray(b"5")), "value must be made of real numbers"),
        (lambda o, c: o.tell(c, np.array([b"5"], object)), "value must be made of real numbers"),
        (lambda o, c: o.tell(c, np.timedelta64(5, "ns")), "value must be made of real numbers"),
        (lambda o, c: o.tell(c, 1, reports={"a": 1}), "a step of reports must be made of"),
        (lambda o, c: o.tell(c, 1, reports={math.nan: 1}), "steps of reports must be finite"),
        (lambda o, c: o.tell(c, 1, pruned="yes"), "pruned must be one of"),
        (lambda o, c: o.tell([c, c], [1, 2]), "one candidate twice"),
        (lambda o, c: o.tell([c, {"x": 2}], [1, 2]), r"params\['x'\] must lie from 0.0 to 1.0"),
        (lambda o, c: o.tell({"y": 0}, 1), r"names \['y'\]"),
        (lambda o, c: o.tell({}, 1), "params lacks 'x'"),
        (lambda o, c: o.tell([0.5], [1]), "must come from ask"),
        (lambda o, c: o.tell(c, 1, inactive=["y"]), "inactive names"),
        (lambda o, c: o.tell(c, 1, constraints=["a"]), "constraints must be made of"),
        (lambda o, c: o.tell(Optimizer(LINE, seed=0).ask(), 1), "another optimizer"),
        (lambda o, c: o.ask(0), "count must be a whole number"),
        (lambda o, c: o.ask(10**9), "count must be a whole number from 1 to 1,000,000"),
    ],
)
def test_a_bad_call_is_named_and_changes_nothing(call, message):
    optimizer = Optimizer(LINE, seed=0)
    candidate = optimizer.ask()
    with pytest.raises((TypeError, ValueError), match=message):
        call(optimizer, candidate)
    assert (len(optimizer.history), len(optimizer.pending)) == (0, 1)
    optimizer.tell(candidate, 3)
    assert optimizer.best.value == 3
    with pytest.raises(ValueError, match="told already"):
        optimizer.tell(candidate, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": MRAS}, "method must be an object"),
        ({"direction": "down"}, "direction must be one of"),
        ({"direction": []}, "direction is empty"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"budget": 2.5}, "budget must be a whole number"),
    ],
)
def test_a_bad_argument_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Optimizer(LINE, **options)


def test_size_limits_are_refused_before_any_allocation():
    wide = dict.fromkeys(map(str, range(3000)), Real(0, 1))
    with pytest.raises(ValueError, match="at most 2,000 dimensions"):
        Optimizer(wide, MRAS(covariance="full"))
    with pytest.raises(ValueError, match="from 1 to 11,184"):
        Optimizer(wide).ask(500_000)
    with pytest.raises(ValueError, match="the limit is 100,000"):
        Optimizer(dict.fromkeys(map(str, range(51)), Permutation(2000)))


def test_past_the_history_limit_the_search_goes_on_and_keeps_its_best(monkeypatch, tmp_path):
    # The log's size limits are lowered, so that a short run exceeds them.
    monkeypatch.setattr(log, "MAX_SAVED_BYTES", 8 * 5 * 500)
    monkeypatch.setattr(log, "RECENT_NUMBERS", 5 * 100)
    monkeypatch.setattr(log, "BLOCK_NUMBERS", 5 * 64)
    optimizer = Optimizer(LINE, seed=0)
    optimizer.tell({"x": 0.25}, -1)
    optimizer.run(lambda x: (x - 0.7) ** 2, 2000)
    assert len(optimizer.history) <= 500
    assert optimizer.best.params == {"x": 0.25}
    with pytest.raises(ValueError, match="history exceeds"):
        optimizer.save(tmp_path / "big.mras")


def test_the_history_is_a_table():
    optimizer = Optimizer(MIXED, seed=0, direction="maximize")
    optimizer.tell({"x": 1, "n": 2, "c": "a"}, 5, constraints=[1, 2, -9], inactive=["rate"])
    (found,) = optimizer.history.to_dataframe().to_dict("records")
    expected = {"params_x": 1, "params_rate": None, "params_n": 2, "params_c": "a"}
    assert found == {"value": 5, "violation": 3, **expected}


def test_plots_show_the_best_so_far_and_each_restart(caplog):
    caplog.set_level("INFO", "mras_adapters")
    optimizer = Optimizer(LINE, seed=0, budget=2000).run(lambda x: 1 + (x - 0.3) ** 2, 600)
    history = optimizer.history
    best_so_far = history.plot_convergence().lines[1].get_ydata()
    assert best_so_far.tolist() == np.minimum.accumulate([r.value for r in history]).tolist()
    spread, *restarts = history.plot_search().axes[1].lines
    assert min(spread.get_ydata()) < 1e-3
    assert len(restarts) == caplog.text.count("Restart: ") > 0


def test_it_is_silent_unless_asked(capsys, caplog):
    with caplog.at_level(logging.INFO, "mras_adapters"):
        Optimizer(LINE, seed=0, budget=2000).run(lambda x: 7.0, 300)
    assert "the values no longer differ" in caplog.text
    assert capsys.readouterr() == ("", "")
    Optimizer(LINE, seed=0).run(lambda x: 7.0, 5, progress=True)
    assert "best=7" in capsys.readouterr().err
