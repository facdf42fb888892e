import moocore
import numpy as np
import optuna
import pytest

from mras_adapters import MRASSampler, Optimizer, Real
from mras_adapters.search.bayes.polar import Polar


@pytest.mark.parametrize("units", [(1, 1, 1), (1e-200, 1, 1e308)])
def test_coordinates_give_back_the_losses_in_any_units(units):
    losses = np.random.default_rng(0).random((30, 3))
    front = moocore.filter_dominated(losses)
    polar = Polar(front * units, losses * units)
    scaled = polar.scaled(losses * units)
    assert scaled == pytest.approx(Polar(front, losses).scaled(losses))
    assert scaled.min(axis=0) == pytest.approx([0.1] * 3)
    assert polar.joined(polar.radii(scaled), polar.directions(scaled)) == pytest.approx(scaled)


def test_a_front_without_extent_in_one_objective_keeps_a_scale_there():
    front = np.array([[0, 1, 0], [1, 0, 1e-17]])
    losses = np.vstack([front, [2, 2, 2]])
    assert Polar(front, losses).scaled(losses)[-1] == pytest.approx([2.1, 2.1, 4.1])


def dtlz2(trial):
    place, rest = np.split(np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(10)]), [4])
    along = np.append(1, np.cos(place * np.pi / 2).cumprod())
    across = np.append(np.sin(place * np.pi / 2), 1)
    return ((1 + ((rest - 0.35) ** 2).sum()) * along * across).tolist()


@pytest.mark.slow
def test_five_objectives_cover_more_than_with_tpe():
    def volume(kind, seed):
        study = optuna.create_study(directions=["minimize"] * 5, sampler=kind(seed=seed))
        study.optimize(dtlz2, 150)
        return moocore.hypervolume([trial.values for trial in study.trials], ref=1.2)

    own = np.median([volume(MRASSampler, seed) for seed in range(5)])
    assert own > volume(optuna.samplers.TPESampler, 0)


def test_a_search_of_ten_objectives_resumes_with_the_same_points(tmp_path):
    """With ten objectives, hypervolumes are estimated from random samples.

    Those samples must not depend on what the process has computed before.
    """
    centres = np.random.default_rng(0).random((10, 3))

    def distances(**params):
        return ((centres - list(params.values())) ** 2).sum(axis=1)

    space = {name: Real(0, 1) for name in "xyz"}
    unbroken = Optimizer(space, direction=["minimize"] * 10, seed=0)
    unbroken.run(distances, 20, batch_size=1).save(tmp_path / "run.mras")
    resumed = Optimizer.load(tmp_path / "run.mras")
    for optimizer in (unbroken, resumed):
        optimizer.run(distances, 26, batch_size=1)
    assert [r.params for r in resumed.history] == [r.params for r in unbroken.history]
