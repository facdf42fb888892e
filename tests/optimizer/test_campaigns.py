"""Campaigns whose space changes, whose factors are fixed, and whose file is shared."""

import pickle
from pathlib import Path

import numpy as np
import optuna
import pytest

from mras_adapters import Categorical, Integer, Linear, MRASSampler, Optimizer, Permutation, Real

LINE = {"x": Real(0, 1)}
LAB = {"heat": Real(20, 80), "solvent": Categorical(["water", "ethanol", "benzene"])}
CHANGED = {
    "solvent": Categorical(["acetone", "ethanol", "water"]),
    "heat": Real(40, 120),
    "stirring": Integer(1, 3),
}
FIXTURE = Path(__file__).parents[1] / "fixtures" / "optimizer-v5.mras"


def details(optimizer):
    return optimizer.history.to_dataframe(details=True)


def reloaded(optimizer, path):
    optimizer.save(path)
    return Optimizer.load(path)


def listed(items):
    return [(getattr(item, "number", None), item.params) for item in items]


def test_no_copy_of_an_optimizer_gives_out_an_identity_twice(tmp_path):
    first = Optimizer(LINE, seed=0).run(lambda x: x, 3)
    copies = [first, reloaded(first, tmp_path / "a"), pickle.loads(pickle.dumps(first))]
    for optimizer in copies:
        candidate = optimizer.ask()
        optimizer.tell(candidate.params, 1)
        optimizer.tell(candidate, 2)
    identities = [details(optimizer)["experiment"].tolist() for optimizer in copies]
    assert all(own[:3] == identities[0][:3] for own in identities)
    assert len({identity for own in identities for identity in own}) == 3 + 3 * 2


@pytest.mark.filterwarnings("error")
def test_a_change_of_space_keeps_every_experiment(method, tmp_path):
    optimizer = Optimizer(LAB, method, seed=0)
    candidates = optimizer.ask(30)
    optimizer.tell(candidates[:20], [c.params["heat"] for c in candidates[:20]])
    optimizer.abandon(29)
    optimizer.save(tmp_path / "lab")
    history, pending, table = optimizer.history[:], listed(optimizer.pending), details(optimizer)
    optimizer.change_space(CHANGED)
    optimizer = reloaded(optimizer, tmp_path / "lab")
    assert optimizer.history[:] == history and listed(optimizer.pending) == pending
    assert details(optimizer)["experiment"].equals(table["experiment"])
    assert optimizer.best.params["heat"] >= 40 and optimizer.best.params["solvent"] != "benzene"
    table.loc[20:24, "value"] = 100.0
    assert [optimizer.tell_table(table), optimizer.tell_table(details(optimizer))] == [5, 0]
    optimizer.tell([*candidates[25:29], 29], [100] * 5)
    assert [r.params for r in optimizer.history] == [c.params for c in candidates]
    new = optimizer.ask(20)
    assert new[0].number == 30 and all(c.params.keys() == CHANGED.keys() for c in new)
    assert all(c.params["heat"] >= 40 and c.params["solvent"] != "benzene" for c in new)


def test_a_retired_parameter_stays_in_the_history_and_can_come_back():
    optimizer = Optimizer({**LINE, "y": Real(0, 1, size=2)}, seed=0).run(lambda x, y: x, 8)
    table = details(optimizer)
    optimizer.change_space(LINE)
    assert optimizer.history[0].params["y"].shape == (2,) and optimizer.ask().params.keys() == {"x"}
    assert optimizer.tell_table(table) == optimizer.tell_table(details(optimizer)) == 0
    optimizer.change_space({**LINE, "y": Real(0, 1, size=2)})
    assert details(optimizer)[:8].equals(table)


def test_constraints_come_and_go():
    optimizer = Optimizer(LINE, seed=0).run(lambda x: x, 12)
    least = optimizer.best.value
    optimizer.change_space(LINE, constraints=[Linear({"x": 1}, low=0.5)])
    optimizer.change_space({"x": Real(0, 2)})
    assert optimizer.best.value >= 0.5 and all(c.params["x"] >= 0.5 for c in optimizer.ask(9))
    optimizer.change_space(LINE, constraints=[])
    assert optimizer.best.value == least


def test_a_change_that_fails_changes_nothing():
    optimizer = Optimizer(LINE, seed=0).run(lambda x: x, 5)
    optimizer.ask()
    table = details(optimizer)
    with pytest.raises(ValueError, match=r"needs 'y'.*params.get"):
        optimizer.change_space({**LINE, "y": Real(0, 1)}, constraints=lambda p: p["y"] < 1)
    assert details(optimizer).equals(table)


@pytest.mark.parametrize("options", [{"budget": 3000}, {"budget": 300, "noisy": True}])
def test_no_phase_proposes_a_point_outside_a_narrowed_space(options):
    def objective(x, n):
        return x**2 + n

    optimizer = Optimizer({"x": Real(0, 1), "n": Integer(0, 9)}, seed=0, **options)
    optimizer.run(objective, 100).change_space({"x": Real(0.5, 1), "n": Integer(3, 9)})
    later = [*optimizer.run(objective, 500).history[100:], optimizer.best]
    assert all(r.params["x"] >= 0.5 and r.params["n"] >= 3 for r in later)
    assert optimizer.best.value < 3.5


def test_a_widened_range_is_explored_as_soon_as_in_an_optuna_study():
    def loss(x, y):
        return (x - 1.7) ** 2 + (y - 0.3) ** 2

    def ours(seed):
        optimizer = Optimizer({**LINE, "y": Real(0, 1)}, seed=seed).run(loss, 25)
        optimizer.change_space({"x": Real(0, 2), "y": Real(0, 1)})
        return [result.value for result in optimizer.run(loss, 55).history]

    def in_optuna(seed):
        study = optuna.create_study(sampler=MRASSampler(seed=seed))
        for high, count in ((1, 25), (2, 30)):
            study.optimize(
                lambda t, h=high: loss(t.suggest_float("x", 0, h), t.suggest_float("y", 0, 1)),
                count,
            )
        return [trial.value for trial in study.trials]

    own, peer = (
        [np.argmax([*np.less(run(s), 0.05), True]) for s in range(7)] for run in (ours, in_optuna)
    )
    assert np.median(own) <= min(np.median(peer) + 1, 35)


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("told", [0, 30])
def test_fixed_values_are_shared_by_distinct_candidates_that_meet_the_constraints(
    method, noisy, told
):
    space = (
        {**LAB, "s": Real(0, 1, size=3), "p": Permutation(3)}
        if told
        else {**LAB, "s": Real(0, 1, size=3)}
    )
    rules = [
        Linear({"s": 1}, 1, 1),
        Linear({"heat": 1, "s": [100, 0, 0]}, high=90),
        lambda p: p["s"][1] < 0.8,
    ]
    optimizer = Optimizer(space, method, constraints=rules, seed=0, noisy=noisy)
    optimizer.run(lambda heat, s, **rest: heat * s[0], told)
    params = [c.params for c in optimizer.ask(6, fixed={"heat": 60, "solvent": "ethanol"})]
    assert {(p["heat"], p["solvent"]) for p in params} == {(60, "ethanol")}
    assert len({(*p["s"], p.get("p")) for p in params}) == len(optimizer.pending) == 6
    assert all(
        p["s"].sum() == pytest.approx(1) and p["s"][0] <= 0.3 + 1e-9 and p["s"][1] < 0.8
        for p in params
    )


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"heat": 60, "solvent": "water"}, "Only 3 distinct candidates"),
        ({"heat": 90}, r"fixed\['heat'\] must lie from"),
        ({"speed": 1}, r"fixed names \['speed'\]"),
        ({"n": 1}, "used only when"),
    ],
)
def test_fixed_values_that_cannot_be_served_leave_nothing_pending(fixed, message):
    optimizer = Optimizer({**LAB, "n": Integer(1, 3, when={"solvent": "water"})}, seed=0)
    with pytest.raises(ValueError, match=message):
        optimizer.ask(4, fixed=fixed)
    assert not optimizer.pending


def test_two_scripts_lose_no_candidate_and_record_no_value_at_another_point(tmp_path):
    path = tmp_path / "lab.mras"
    optimizer = Optimizer(LINE, seed=0).run(lambda x: (x - 0.3) ** 2, 11)
    optimizer.ask()
    optimizer.save(path)
    a, b = Optimizer.load(path), Optimizer.load(path)
    of_a = a.ask()
    a.save(path)
    b.tell(11, -5)
    of_b = b.ask()
    with pytest.warns(UserWarning, match=r"lab\.old1\.mras"):
        b.save(path)
    assert of_a.number == of_b.number == 12 and of_a.params != of_b.params
    merged = Optimizer.load(path)
    with pytest.raises(ValueError, match="each given out the number 12"):
        merged.tell(12, 1)
    for _ in range(2):
        assert merged.tell_table(details(Optimizer.load(tmp_path / "lab.old1.mras"))) == 0
    assert [c.params for c in merged.pending] == [of_b.params, of_a.params]
    merged.tell([of_a, of_b], [1, 2])
    assert [(r.params, r.value) for r in merged.history[-2:]] == [
        (of_a.params, 1),
        (of_b.params, 2),
    ]


@pytest.mark.filterwarnings("error")
def test_a_script_that_tells_a_wrong_value_again_does_not_undo_its_correction(tmp_path):
    def script():
        optimizer = Optimizer(LINE, seed=0)
        optimizer.tell({"x": 0.5}, 720)
        return optimizer.run(lambda x: 1, 3, checkpoint=tmp_path / "run", resume=True)

    first = script()
    first.correct(0, 72)
    first.save(tmp_path / "run")
    assert [result.value for result in script().history] == [72, 1, 1]


def test_a_stale_script_does_not_overwrite_a_correction(tmp_path):
    stale = reloaded(Optimizer(LINE, seed=0).run(lambda x: 1, 2), tmp_path / "lab.mras")
    other = Optimizer.load(tmp_path / "lab.mras")
    other.correct(0, 1, params={"x": 0.125})
    other.save(tmp_path / "lab.mras")
    with pytest.warns(UserWarning, match=r"lab\.old1\.mras"):
        stale.save(tmp_path / "lab.mras")


def test_an_abandoned_candidate_survives_a_save(tmp_path):
    optimizer = Optimizer(LINE, seed=0)
    _, dropped = optimizer.ask(2)
    optimizer.save(tmp_path / "lab")
    optimizer.abandon(1)
    optimizer = reloaded(optimizer, tmp_path / "lab")
    assert [c.number for c in optimizer.pending] == [0]
    optimizer.tell(1, 5)
    optimizer = reloaded(optimizer, tmp_path / "lab")
    assert optimizer.history[0].params == dropped.params
    with pytest.raises(ValueError, match="told already"):
        optimizer.tell(1, 5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["v3", "v4"])
def test_an_older_file_gives_the_same_identities_at_every_load(name, tmp_path):
    path = tmp_path / "lab"
    path.write_bytes(FIXTURE.with_name(f"optimizer-{name}.mras").read_bytes())
    table = details(Optimizer.load(path))
    optimizer = Optimizer.load(path)
    optimizer.change_space({"z": Real(0, 1), "x": Real(-9, 9)})
    assert details(reloaded(optimizer, path))["experiment"].equals(table["experiment"])


def test_the_stored_file_of_version_5_opens_whole():
    optimizer = Optimizer.load(FIXTURE)
    told = [(result.params, result.value) for result in optimizer.history]
    assert told == [
        ({"heat": 30, "solvent": "benzene"}, 72),
        ({"heat": 50, "solvent": "water"}, 61),
    ]
    assert [candidate.number for candidate in optimizer.pending] == [0]
    assert details(optimizer)["experiment"][0] == "exp-6dd785a81ae82-2"
    assert (
        optimizer.tell_table(
            [{"heat": 30, "solvent": "benzene", "stirring": "", "value": 720}], allow_outside=True
        )
        == 0
    )
    optimizer.tell(1, 5)


def a_study():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        trial.suggest_int("constant", 3, 3)
        depth = (
            trial.suggest_int("depth", 1, 9)
            if trial.suggest_categorical("tree", [True, False])
            else 0
        )
        trial.report(10 * x, 0)
        if trial.number % 7 == 1:
            raise optuna.TrialPruned
        return np.nan if trial.number == 2 else 10 * x + depth / 10

    sampler = optuna.samplers.TPESampler(
        seed=0, n_startup_trials=50, constraints_func=lambda t: [0.2 - t.params["x"]]
    )
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, 40)
    study.ask()
    return study


@pytest.mark.filterwarnings("ignore")
def test_a_study_by_another_sampler_comes_over_whole_and_is_unchanged():
    study = a_study()
    before = study.get_trials()
    optimizer = Optimizer.from_study(study)
    assert [r.params for r in optimizer.history] == [t.params for t in before[:40]]
    assert [r.pruned for r in optimizer.history] == [t.state.name == "PRUNED" for t in before[:40]]
    assert np.isnan(optimizer.history[2].value) and optimizer.best.value == study.best_value > 2
    assert optimizer.importances()["x"] > 0.8 and "x" in optimizer.distribution.summary
    assert optimizer.predict({"x": 0.5, "constant": 3, "tree": False}).value == pytest.approx(
        5, abs=0.5
    )
    optimizer.history.plot_effects()
    assert optimizer.ask().number == 40 and study.get_trials() == before


def test_a_study_with_several_objectives_keeps_its_front():
    study = optuna.create_study(
        directions=["minimize", "maximize"], sampler=optuna.samplers.RandomSampler(0)
    )
    with pytest.raises(ValueError, match="no finished trial"):
        Optimizer.from_study(study)
    study.optimize(lambda t: (t.suggest_float("x", 0, 1), t.suggest_float("y", 0, 1)), 30)
    assert [r.params for r in Optimizer.from_study(study).front] == [
        t.params for t in study.best_trials
    ]
