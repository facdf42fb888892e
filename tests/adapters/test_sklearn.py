import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import skopt
from scipy import stats
from sklearn import config_context, datasets
from sklearn.base import clone
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.model_selection import RandomizedSearchCV, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from mras_adapters import CE, MRASSearchCV, Real
from mras_adapters.adapters.sklearn.values import translate

X, Y = datasets.load_wine(return_X_y=True)
PIPELINE = Pipeline([("scale", StandardScaler()), ("model", SVC())])


def search(space, estimator=PIPELINE, **options):
    return MRASSearchCV(estimator, space, **{"n_iter": 8, "cv": 2, "random_state": 0, **options})


@pytest.mark.parametrize(
    "gamma",
    [
        stats.loguniform(1e-6, 1e3),
        np.logspace(-6, 3, 40),
        (1e-6, 1e3, "log-uniform"),
        skopt.space.Real(1e-6, 1e3, "log-uniform"),
        Real(1e-6, 1e3, log=True),
    ],
    ids=["scipy", "grid", "tuple", "skopt", "own"],
)
def test_every_way_to_write_a_range(gamma):
    fitted = search({"model__gamma": gamma, "model__degree": stats.randint(1, 4)}, n_iter=15).fit(
        X, Y
    )
    assert fitted.best_score_ > 0.6 and fitted.score(X, Y) > 0.95
    assert 1e-3 < fitted.best_params_["model__gamma"] < 1


def test_results_have_the_shape_of_a_randomized_search():
    options = {
        "param_distributions": {"model__C": stats.expon()},
        "n_iter": 5,
        "cv": 2,
        "return_train_score": True,
        "random_state": 0,
    }
    ours, theirs = (
        kind(PIPELINE, **options).fit(X, Y) for kind in (MRASSearchCV, RandomizedSearchCV)
    )
    assert pd.DataFrame(ours.cv_results_).shape == pd.DataFrame(theirs.cv_results_).shape
    assert ours.cv_results_.keys() == theirs.cv_results_.keys()
    assert pickle.loads(pickle.dumps(ours)).predict(X).tolist() == ours.predict(X).tolist()


def test_a_list_of_dicts_follows_the_library_that_it_was_written_for():
    neighbours = {"model": [KNeighborsClassifier()], "model__n_neighbors": range(1, 20)}
    randomized = search([neighbours, {"model__C": stats.expon()}]).fit(X, Y).cv_results_["params"]
    assert len(randomized) == 8
    assert {len(params) for params in randomized} == {1, 2}
    bayes = search([(neighbours, 3), {"model__C": (0.1, 9.0)}]).fit(X, Y).cv_results_["params"]
    assert [len(params) for params in bayes] == [2] * 3 + [1] * 8


def test_a_small_grid_is_tried_once_and_tuples_are_choices():
    space = {"scale": [MinMaxScaler()], "scale__feature_range": [(0, 1), (-1, 1), (0, 9)]}
    ranges = [p["scale__feature_range"] for p in search(space).fit(X, Y).cv_results_["params"]]
    assert sorted(ranges) == [(-1, 1), (0, 1), (0, 9)]


@pytest.mark.parametrize("scoring", [None, ["accuracy", "f1_macro"]])
def test_failing_fits_are_recorded_and_avoided(scoring):
    options = {"n_iter": 25, "scoring": scoring, "refit": "f1_macro" if scoring else True}
    with pytest.warns(FitFailedWarning):
        fitted = search({"alpha": (-50.0, 50.0)}, RidgeClassifier(), **options).fit(X, Y)
    table = pd.DataFrame(fitted.cv_results_)
    scores = table["mean_test_f1_macro" if scoring else "mean_test_score"]
    assert scores.isna().tolist() == (table["param_alpha"] < 0).tolist()
    assert len(table) == 25 and 0 < scores.isna().sum() < 10
    assert fitted.best_score_ == scores.max()
    assert fitted.best_params_ == table["params"][scores.idxmax()]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
@pytest.mark.parametrize(
    ("error_score", "message"), [(np.nan, "fits failed"), ("raise", "'alpha' parameter")]
)
def test_when_every_fit_fails(error_score, message):
    with pytest.raises(ValueError, match=message):
        search({"alpha": (-2.0, -1.0)}, RidgeClassifier(), error_score=error_score).fit(X, Y)


@pytest.mark.slow
def test_clones_and_jobs_repeat_the_search():
    first = search({"model__C": (0.01, 9.0)}, n_points=3, method=CE())
    second = clone(first).set_params(n_jobs=2)
    assert first.fit(X, Y).cv_results_["params"] == second.fit(X, Y).cv_results_["params"]
    assert cross_val_score(first, X, Y, cv=2).min() > 0.8


@pytest.mark.parametrize(
    ("space", "message"),
    [(None, "Give either"), ({"model__C": 3}, "model__C"), ([3], "list of dicts")],
)
def test_a_bad_space_is_named(space, message):
    with pytest.raises((TypeError, ValueError), match=message):
        search(space).fit(X, Y)


@pytest.mark.slow
def test_a_callback_that_cannot_be_pickled_works_with_several_jobs(tmp_path):
    with open(tmp_path / "log", "w") as log:
        search = MRASSearchCV(
            Ridge(), {"alpha": (0.1, 10.0)}, n_iter=3, cv=2, n_jobs=2, random_state=0
        )
        callback = partial(lambda log, result: print(result.fun, file=log), log)
        search.fit(np.eye(6), np.arange(6), callback=callback)
    assert len((tmp_path / "log").read_text().split()) == 3


@pytest.mark.parametrize(("routing", "name"), [(False, "search__callback"), (True, "callback")])
def test_a_callback_passes_through_a_pipeline(routing, name):
    search = MRASSearchCV(Ridge(), {"alpha": (0.1, 10.0)}, n_iter=3, cv=2, random_state=0)
    seen = []
    with config_context(enable_metadata_routing=routing):
        Pipeline([("search", search)]).fit(np.eye(6), np.arange(6), **{name: seen.append})
    assert [len(result.x_iters) for result in seen] == [1, 2, 3]


@pytest.mark.parametrize(
    ("values", "is_ordered"),
    [
        ([2, 4, 8, None], True),
        ([None, 8, 4], True),
        ([1, 0.1, 0.01], True),
        ([8, 4, 2, None], True),
        ([2, 8, 4], False),
        ([2, None, 4], False),
        ([True, False], False),
    ],
)
def test_lists_of_numbers_keep_their_order(values, is_ordered):
    assert translate("p", values, 0)[0].ordered == is_ordered
