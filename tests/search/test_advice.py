"""Tests of warm starts. Claims about the search's quality are judged over several seeds."""

import copy
import math
import pickle
from itertools import pairwise

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution

from mras_adapters import (
    MRAS,
    Categorical,
    CESampler,
    Integer,
    MARSSampler,
    MRASSampler,
    Optimizer,
    Permutation,
    Real,
)
from mras_adapters.results.advice import advice_from, leaders_of
from mras_adapters.results.record import Results

SEEDS = range(5)
BOX = {f"x{i}": Real(-5, 5) for i in range(5)}


def bowl(centre, scale=1):
    return lambda trial: scale * sum((trial.suggest_float(n, -5, 5) - centre) ** 2 for n in BOX)


def studied(objective, trials, kind=MRASSampler, direction="minimize", **options):
    study = optuna.create_study(sampler=kind(**{"seed": 0, **options}), direction=direction)
    study.optimize(objective, n_trials=trials)
    return study


def typical(objective, trials, **options):
    return np.median([studied(objective, trials, seed=s, **options).best_value for s in SEEDS])


def params(study):
    return [trial.params for trial in study.trials]


def branched(trial):
    if trial.suggest_categorical("model", ["linear", "tree", "net"]) != "tree":
        return 5 + trial.suggest_float("rate", 1e-5, 1, log=True)
    return abs(trial.suggest_int("depth", 1, 30) - 21) / 9 + trial.suggest_float("share", 0, 1)


@pytest.fixture(scope="module")
def earlier():
    return studied(bowl(2.7, scale=1e6), 40, seed=9)


def test_leaders_are_the_best_of_the_best_kind_of_result():
    losses = np.arange(40.0)[::-1, None].copy()
    assert leaders_of(Results.of(losses, losses)) == [39, 38, 37, 36, 35, 34]
    assert leaders_of(Results.of(losses, losses, violation=losses[:, 0] < 38)) == [1, 0]
    assert leaders_of(Results.of(losses, losses * np.nan)) == []


def test_a_belief_goes_first_and_the_best_leader_fills_its_gaps():
    def to_point(params):
        return np.array([params.get(name, np.nan) for name in "ab"])

    advice = advice_from([{"a": 1, "b": 2}, {"c": 0}, {"a": 3, "b": 4}], {"a": 9}, to_point)
    assert advice.firsts.tolist() == [[9, 2], [1, 2]]
    assert advice.leaders.tolist() == [[9, 2], [9, 4], [1, 2], [3, 4]]
    assert advice_from([{"c": 0}], {}, to_point) is None


@pytest.mark.parametrize("kind", [MRASSampler, CESampler, MARSSampler])
def test_a_related_study_on_another_scale_gives_a_quick_start(kind, earlier):
    warm = typical(bowl(3), 10, kind=kind, source_trials=earlier.trials)
    assert warm < typical(bowl(3), 10, kind=kind) / 10


def test_a_published_form_begins_nearer(published, earlier):
    def typical_value(**options):
        study = studied(bowl(3), 8, method=published, **options)
        return np.median([trial.value for trial in study.trials[1:]])

    assert typical_value(source_trials=earlier.trials) < typical_value() / 2


@pytest.mark.slow
def test_a_misleading_study_or_belief_is_no_trap(earlier):
    assert typical(bowl(-3), 50, source_trials=earlier.trials) < 0.3
    assert typical(bowl(-3), 50, x0=dict.fromkeys(BOX, 4)) < 0.3


def test_the_source_is_never_a_result(earlier):
    study = studied(lambda trial: 1e9 + bowl(-3)(trial), 12, source_trials=earlier.trials)
    assert params(study)[0] == earlier.best_params
    assert study.sampler.recommend(study) == study.best_params != earlier.best_params


def test_only_the_order_of_the_sources_values_matters(earlier):
    distorted = earlier.trials
    for trial in distorted:
        trial.value = math.log(trial.value) - 100
    studies = [studied(bowl(3), 12, source_trials=trials) for trials in (earlier.trials, distorted)]
    assert params(studies[0]) == params(studies[1])


def test_the_sources_points_do_not_count_as_evaluated():
    def grid(trial):
        return trial.suggest_int("a", 0, 3) + trial.suggest_int("b", 0, 2) / 3

    study = studied(grid, 12, source_trials=studied(grid, 6, seed=9).trials)
    assert len({(p["a"], p["b"]) for p in params(study)}) == 12


def test_the_source_is_read_in_the_studys_direction():
    source = studied(bowl(2, scale=-1), 15, direction="maximize")
    study = studied(bowl(2, scale=-1), 1, direction="maximize", source_trials=source.trials)
    assert params(study) == [source.best_params]


def test_categories_and_conditional_parameters_carry_over():
    source = studied(branched, 40, seed=9)
    assert params(studied(branched, 1, source_trials=source.trials)) == [source.best_params]
    # The fifth trial is the first after the design. Without a source, a third of these are trees.
    runs = [params(studied(branched, 5, seed=s, source_trials=source.trials)) for s in range(20)]
    assert np.mean([run[4]["model"] == "tree" for run in runs]) > 0.7


def test_parameters_may_be_added_removed_and_changed():
    def old(trial):
        kind = trial.suggest_categorical("kind", ["gone", "b", "c"])
        lost, x = trial.suggest_float("lost", 0, 1), trial.suggest_float("x", -5, 5)
        rate, n = trial.suggest_float("rate", -1, 1), trial.suggest_float("n", 0, 9)
        return (kind != "gone") + lost + (x - 4) ** 2 + rate + (n - 6) ** 2

    def new(trial):
        kind, x = trial.suggest_categorical("kind", ["c", "d"]), trial.suggest_float("x", -2, 2)
        rate, n = trial.suggest_float("rate", 1e-3, 1, log=True), trial.suggest_int("n", 0, 20)
        return (kind != "d") - x + rate + (n - 6) ** 2 + trial.suggest_float("added", 0, 1)

    study = studied(new, 25, source_trials=studied(old, 50).trials)
    assert (params(study)[0]["x"], params(study)[0]["n"]) == (2, 6)
    assert study.best_value < -1.8


def test_trials_of_every_state_and_number_of_objectives_may_advise():
    def trial(x, state="COMPLETE", **rest):
        space, state = {"x": FloatDistribution(0, 1)}, optuna.trial.TrialState[state]
        return optuna.create_trial(params={"x": x}, distributions=space, state=state, **rest)

    def first(source, directions=("minimize",)):
        study = optuna.create_study(
            sampler=MRASSampler(seed=0, source_trials=source), directions=directions
        )
        return study.ask().suggest_float("x", 0, 1)

    unfinished = [trial(0.1, "RUNNING"), trial(0.2, "FAIL")]
    pruned = [trial(x, "PRUNED", intermediate_values={0: -x}) for x in (0.3, 0.4)]
    infeasible = trial(0.5, value=-9, system_attrs={"constraints": [1]})
    assert first([*unfinished, *pruned, infeasible, trial(0.6, value=7)]) == 0.6
    assert first([*unfinished, *pruned]) == 0.4
    assert first(unfinished) not in (0.1, 0.2) and 0 <= first([]) <= 1
    assert first([trial(0.7, values=[1, 9]), trial(0.8, values=[2, 0])]) == 0.7
    assert first([trial(0.7, value=1), trial(0.8, value=2)], ["maximize", "minimize"]) == 0.8


def test_x0_is_tried_first(method):
    study = studied(bowl(3), 1, method=method, x0={"x0": 3.5, "x1": 3})
    assert (params(study)[0]["x0"], params(study)[0]["x1"]) == (3.5, 3)


def test_x0_leans_a_published_form(published):
    study = studied(bowl(3), 5, method=published, x0={"x0": 3.5, "x1": 3})
    assert np.mean([[p["x0"], p["x1"]] for p in params(study)[1:]]) > 1


@pytest.mark.parametrize("kind", [MRASSampler, CESampler, MARSSampler])
def test_a_rough_belief_gives_a_quick_start(kind):
    def best(**options):
        studies = [studied(bowl(3), 15, kind, seed=seed, **options) for seed in range(15)]
        return np.median([study.best_value for study in studies])

    guided = best(x0=dict.fromkeys(BOX, 3.7))
    assert guided < 2  # The belief itself has a loss of 5 × 0.7² = 2.45.
    assert guided < best() / 2


def test_x0_is_tried_once_in_a_study_that_has_begun():
    study = studied(branched, 12)
    study.sampler = MRASSampler(seed=0, x0={"model": "tree", "depth": 2, "share": 0.5, "rate": 0.1})
    study.optimize(branched, n_trials=6)
    believed = {"model": "tree", "depth": 2, "share": 0.5}
    assert [number for number, p in enumerate(params(study)) if p == believed] == [12]


def test_x0_that_the_study_keeps_replacing_is_given_up():
    def objective(trial):
        x = trial.suggest_float("x", 0.1, 10)
        return (x - 6) ** 2 + (trial.suggest_float("y", 0, x) - 5) ** 2

    with pytest.warns(UserWarning, match=r"x0\['y'\] is 9"):
        study = studied(objective, 30, x0={"x": 1, "y": 9})
    assert sum(p["x"] == 1 for p in params(study)) <= 2


@pytest.mark.parametrize("x0", [{"model": "forest"}, {"model": "tree", "depth": 99}])
def test_x0_outside_the_space_gives_a_warning(x0):
    with pytest.warns(UserWarning, match="which is not in"):
        assert len(studied(branched, 5, x0=x0).trials) == 5


@pytest.mark.parametrize("options", [{"x0": [1, 2]}, {"source_trials": [{"x": 1}]}])
def test_bad_advice_is_named(options):
    with pytest.raises(TypeError, match=next(iter(options))):
        MRASSampler(**options)


def test_workers_that_start_together_take_the_advice_once(earlier):
    study = optuna.create_study(sampler=MRASSampler(seed=0, source_trials=earlier.trials))
    for trial in [study.ask() for _ in range(8)]:
        bowl(3)(trial)
    assert len({tuple(p.values()) for p in params(study)}) == 8


def test_a_resumed_or_pickled_study_is_the_unbroken_one(method):
    source = studied(branched, 20, seed=9).trials
    options = {"method": method, "seed": 0, "source_trials": source, "x0": {"share": 0.3}}
    whole, broken = studied(branched, 16, **options), optuna.create_study()
    for _ in range(16):
        broken.sampler = MRASSampler(**options)
        broken.optimize(branched, n_trials=1)
    pickled = pickle.loads(pickle.dumps(studied(branched, 3, **options)))
    pickled.optimize(branched, n_trials=13)
    assert params(broken) == params(whole) == params(pickled)


def sphere(**values):
    return sum((x - 3) ** 2 for x in values.values())


@pytest.mark.parametrize("from_file", [False, True])
def test_an_optimizer_takes_a_history_or_a_checkpoint(from_file, tmp_path):
    source = Optimizer(BOX, direction="maximize", seed=9).run(lambda **x: 7 - sphere(**x), 40)
    source.save(tmp_path / "earlier")
    given = tmp_path / "earlier" if from_file else source.history
    space = {**BOX, "x0": Integer(0, 9), "x4": Categorical([0, 3]), "new": Real(2, 4)}
    warm, cold = (
        [Optimizer(space, seed=seed, source=advice).run(sphere, 8) for seed in SEEDS]
        for advice in (given, None)
    )
    assert np.median([a.best.value / b.best.value for a, b in zip(warm, cold, strict=True)]) < 0.5
    assert len(warm[0].history) == 8 and Optimizer(space, seed=0, source=given).best is None


@pytest.mark.parametrize("told", [0, 2, 9])
def test_a_checkpoint_keeps_the_advice(method, told, tmp_path):
    source = Optimizer({"x0": Real(-5, 5), "x1": Real()}, seed=9).run(sphere, 20).history
    original = Optimizer(BOX, method, seed=0, source=source).run(sphere, told)
    original.save(tmp_path / "run")
    loaded, twin = Optimizer.load(tmp_path / "run"), copy.deepcopy(original)
    assert loaded.run(sphere, 25).history[:] == twin.run(sphere, 25).history[:]


def test_an_earlier_tour_advises_too():
    def disorder(order):
        return sum(b != a + 1 for a, b in pairwise(order))

    space = {"order": Permutation(12, cyclic=True)}
    source = Optimizer(space, MRAS(), seed=0).run(disorder, 600).history
    warm, cold = (Optimizer(space, seed=1, source=s).run(disorder, 24) for s in (source, None))
    assert warm.best.value < cold.best.value - 1


def test_a_source_of_no_use_is_named():
    with pytest.raises(TypeError, match="source must be"):
        Optimizer(BOX, source=[1])
    for source in (
        Optimizer({"y": Real()}, seed=0).run(sphere, 3),
        Optimizer(BOX, seed=0).run(lambda **x: math.nan, 3),
    ):
        with pytest.warns(UserWarning, match="source has no result"):
            Optimizer(BOX, source=source.history)
