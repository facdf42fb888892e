"""Tests of searches that are told the cost of each evaluation, in each host that has costs."""

import math
import time
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import optuna
import pytest
from scipy import integrate, stats
from sklearn.dummy import DummyRegressor

from mras_adapters import MRASSampler, MRASSearchCV, Optimizer, Real
from mras_adapters.adapters.optuna.cost import cost_of
from mras_adapters.search.bayes import constants
from mras_adapters.search.bayes.acquisition import GittinsIndex
from mras_adapters.search.bayes.cost import Price
from mras_adapters.search.surrogates.process import GaussianProcess, Hyperparameters
from mras_adapters.search.surrogates.targets import Targets
from mras_adapters.skopt import Optimizer as SkoptOptimizer

SPACE = {"x": Real(0, 1), "y": Real(0, 1), "size": Real(0, 1)}
FIXTURE = Path(__file__).parents[1] / "fixtures" / "optimizer-v3-costs.mras"
BAD_COSTS = [0, -1.0, math.nan, math.inf, "3", None]


def loss(x, y, size):
    return math.sin(7 * x) * math.cos(5 * y) + (x - 0.6) ** 2 - 0.05 * size


def costed(x, y, size):
    return {"value": loss(x, y, size), "cost": 100**size}


def in_a_study(trial):
    return loss(*(trial.suggest_float(name, 0, 1) for name in SPACE))


def sizes_of_optimizer(seed, is_told):
    optimizer = Optimizer(SPACE, seed=seed).run(costed if is_told else loss, 16)
    return optimizer.history.to_dataframe()["params_size"]


def sizes_of_optuna(seed, is_told):
    cost = (lambda trial: 100 ** trial.params["size"]) if is_told else None
    study = optuna.create_study(sampler=MRASSampler(seed=seed, cost=cost))
    study.optimize(in_a_study, 16)
    return [trial.params["size"] for trial in study.trials]


def sizes_of_skopt(seed, is_told):
    optimizer = SkoptOptimizer(
        [(0.0, 1.0)] * 3, random_state=seed, acq_func="EIps" if is_told else "EI"
    )
    optimizer.run(lambda x: (loss(*x), 100 ** x[2]) if is_told else loss(*x), 16)
    return [x[2] for x in optimizer.Xi]


def test_a_reseeded_copy_in_skopt_keeps_the_costs():
    def next_point(power):
        optimizer = SkoptOptimizer([(0.0, 1.0)] * 3, random_state=0, acq_func="EIps")
        points = np.random.default_rng(0).random((12, 3)).tolist()
        optimizer.tell(points, [(loss(*x), 100 ** (power * x[2])) for x in points])
        return optimizer.copy(random_state=1).ask(3)

    assert next_point(1) != next_point(-1)


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [sizes_of_optimizer, sizes_of_optuna, sizes_of_skopt])
def test_cheap_points_come_first(sizes):
    def spent(seed, is_told):
        return (100 ** np.array(sizes(seed, is_told))[6:]).sum()

    assert np.median([spent(seed, True) / spent(seed, False) for seed in range(7)]) < 0.6


@pytest.mark.parametrize("seed", range(3))
def test_a_dear_optimum_is_paid_for(seed):
    def objective(x, y, size):
        return {"value": (x - 0.3) ** 2 + (y - 0.6) ** 2 + (size - 0.9) ** 2, "cost": 100**size}

    assert Optimizer(SPACE, seed=seed).run(objective, 60).best.value < 0.01


def test_the_unit_of_costs_does_not_matter():
    def tried(unit):
        def objective(**params):
            return {"value": loss(**params), "cost": unit * 100 ** params["size"]}

        return (
            Optimizer(SPACE, seed=0)
            .run(objective, 20)
            .history.to_dataframe()
            .filter(like="params_")
        )

    assert np.allclose(tried(1e-200), tried(1e200))


@pytest.mark.parametrize("z", [-5.0, -2.25, 0.0, 1.55, 12.0])
def test_the_index_is_where_the_expected_improvement_meets_the_price(z):
    x = np.linspace(0, 1, 5)[:, None]
    targets = Targets(np.empty((5, 0)), np.sin(5 * x), np.zeros(5))
    process = GaussianProcess(x, targets, Hyperparameters(np.array([0.3]), 1e-6, 0.0, 1.0))
    candidate = np.array([[0.4]])
    mean, deviation = (column.item() for column in process.predict(candidate))
    index = mean + z * deviation
    gain = integrate.quad(lambda t: (z + t) * deviation * stats.norm.pdf(t), -z, 20)[0]
    price = SimpleNamespace(log=lambda _: np.log(gain / process.signals))
    merit = GittinsIndex(process, price, exploration=1)(candidate)
    assert -merit[0] == pytest.approx(index, abs=0.005 * deviation)


def test_a_pruned_cost_is_a_lower_bound():
    x = np.linspace(-2, 2, 200)[:, None]
    finished = np.arange(200) % 2 == 0
    costs = np.exp(x[:, 0])
    ends = np.array([[-2.0], [2.0]])
    cut_short = Price(x, np.where(finished, costs, costs.min()), finished)
    assert np.ptp(cut_short.log(ends)) == pytest.approx(4, abs=0.1)
    beyond = Price(x, np.where(finished, costs, costs.max()), finished)
    assert np.ptp(beyond.log(ends)) == pytest.approx(2, abs=0.1)


def test_the_price_is_in_proportion_to_the_first_costs():
    x = np.repeat([0.0, 100.0], constants.DESIGN_SIZE)[:, None]
    price = Price(x, np.where(x[:, 0] > 0, 21.0, 7.0), np.ones(len(x), dtype=bool))
    assert np.exp(price.log(x[[0, -1]])) / constants.PRICE == pytest.approx([1, 3], rel=1e-3)


@pytest.mark.parametrize("bad", BAD_COSTS)
def test_a_bad_cost_warns_and_loses_no_result(bad):
    optimizer = Optimizer(SPACE, seed=0).run(costed, 8)
    with pytest.warns(UserWarning, match="cost must be a positive"):
        optimizer.tell(optimizer.ask(2), [-5.0, 1.0], cost=[bad, 2.0])
    with pytest.warns(UserWarning, match="cost must be a positive"):
        optimizer.run(lambda **params: {"value": -6.0, "cost": bad}, 12)
    assert len(optimizer.history) == 12 and optimizer.best.value == -6

    study = optuna.create_study(sampler=MRASSampler(seed=0, cost=lambda trial: bad))
    with pytest.warns(UserWarning, match="cost must be a positive"):
        study.optimize(in_a_study, 12)
    assert [t.params["size"] for t in study.trials] == sizes_of_optuna(0, False)[:12]


@pytest.mark.filterwarnings("error")
def test_no_result_is_lost_where_warnings_are_errors():
    optimizer = Optimizer(SPACE, seed=0)
    timed = SkoptOptimizer([(0.0, 1.0)], acq_func="PIps", random_state=0)
    calls = [
        lambda: optimizer.tell(optimizer.ask(), 1.0, cost=0),
        lambda: optimizer.run(lambda **params: {"value": 1.0, "cost": 0}, 5),
        lambda: timed.tell([0.5], (1.0, 0.0)),
        lambda: timed.run(lambda x: (1.0, -1.0), 5),
    ]
    for call in calls:
        with pytest.raises(UserWarning, match="cost must be"):
            call()
    assert len(optimizer.history) == len(timed.Xi) == 2


def test_a_cost_function_that_raises_is_named_in_the_warning():
    sampler = MRASSampler(seed=0, cost=lambda trial: trial.user_attrs["seconds"])
    with pytest.warns(UserWarning, match="KeyError.*seconds"):
        optuna.create_study(sampler=sampler).optimize(in_a_study, 3)


def test_an_unknown_kind_of_cost_is_refused():
    search = MRASSearchCV(DummyRegressor(), {"quantile": Real(0, 1)}, cost="time")
    for call in (
        lambda: MRASSampler(cost="time"),
        lambda: Optimizer(SPACE).run(loss, 1, cost="time"),
        lambda: search.fit(np.zeros((10, 1)), np.zeros(10)),
    ):
        with pytest.raises(ValueError, match=r"cost must be.*duration"):
            call()


def test_a_resumed_run_uses_the_stored_costs(tmp_path):
    def points(optimizer):
        return [result.params for result in optimizer.run(costed, 20).history]

    # The run stops at the end of a batch, so that its later batches are those of a whole run.
    Optimizer(SPACE, seed=0).run(costed, 12, checkpoint=tmp_path / "file")
    assert points(Optimizer.load(tmp_path / "file")) == points(Optimizer(SPACE, seed=0))


def seconds(trial):
    return trial.duration.total_seconds()


def test_the_duration_of_a_trial_is_its_cost():
    earlier = optuna.create_study(sampler=MRASSampler(seed=0))
    earlier.optimize(in_a_study, 10)
    trials = earlier.trials
    for trial in trials:
        duration = timedelta(seconds=100 ** trial.params["size"])
        trial.datetime_start = trial.datetime_complete - duration

    def next_points(cost):
        study = optuna.create_study(sampler=MRASSampler(seed=0, cost=cost))
        study.add_trials(trials)
        return [in_a_study(study.ask()) for _ in range(5)]

    assert next_points("duration") == next_points(seconds) != next_points(None)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="sets the time zone")
@pytest.mark.parametrize(
    ("start", "is_known"),
    [("2026-03-29 01:55", False), ("2026-10-25 02:30", False), ("2026-10-25 03:30", True)],
)
def test_a_trial_across_a_change_of_the_clocks_has_no_cost(start, is_known, monkeypatch):
    trial = optuna.trial.create_trial(value=0)
    trial.datetime_start = datetime.fromisoformat(start)
    trial.datetime_complete = trial.datetime_start + timedelta(minutes=70)
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
            time.tzset()
            np.testing.assert_equal(cost_of(trial, "duration"), 4200 if is_known else np.nan)
    finally:
        time.tzset()


@pytest.mark.slow
def test_a_resumed_study_uses_the_stored_durations(tmp_path):
    url = f"sqlite:///{tmp_path}/study.db"
    study = optuna.create_study(storage=url, sampler=MRASSampler(seed=0, cost="duration"))
    study.optimize(lambda t: (in_a_study(t), time.sleep(0.03 * t.params["size"]))[0], 10)
    asked = []
    resumed = [MRASSampler(seed=0, cost=cost) for cost in ("duration", seconds)]
    for sampler in (study.sampler, *resumed):
        other = f"sqlite:///{tmp_path}/{len(asked)}.db"
        optuna.copy_study(from_study_name=study.study_name, from_storage=url, to_storage=other)
        copied = optuna.load_study(study_name=None, storage=other, sampler=sampler)
        asked.append([in_a_study(copied.ask()) for _ in range(5)])
    assert asked[0] == asked[1] == asked[2]


def slow(x, y, size):
    time.sleep(0.02 * size)
    return x


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_run_measures_durations(workers, stored_in, tmp_path):
    optimizer = Optimizer(SPACE, seed=0)
    optimizer.run(slow, 4, cost="duration", workers=workers, batch_size=2)
    optimizer.save(tmp_path / "saved")
    least = 0.02 * optimizer.history.to_dataframe()["params_size"]
    assert (stored_in(tmp_path / "saved").log.all().column("cost") >= least).all()


def test_a_search_tells_its_fit_times(monkeypatch):
    told = []
    init = Price.__init__
    monkeypatch.setattr(Price, "__init__", lambda *args: told.append(args[2]) or init(*args))
    model = DummyRegressor(strategy="quantile")
    search = MRASSearchCV(
        model, {"quantile": Real(0, 1)}, n_iter=8, cost="duration", random_state=0
    )
    results = search.fit(np.zeros((40, 1)), np.arange(40) % 7).cv_results_
    times = results["mean_fit_time"] + results["mean_score_time"]
    np.testing.assert_allclose(told[-1], times[:-1], rtol=1e-12)  # The sums differ in their order.


def test_costs_in_a_stored_checkpoint(stored_in):
    optimizer = Optimizer.load(FIXTURE)
    np.testing.assert_array_equal(stored_in(FIXTURE).log.all().column("cost"), [0.25, np.nan, 1e6])
    assert optimizer.history.to_dataframe()["value"].tolist() == [3.0, 2.0, 1.0]
