"""Each test runs the same script with a host's own search and with `MRASSearchCV`.

The tests compare what is accepted, what is called and what is returned.
"""

import inspect
import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sklearn
import skopt
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GroupKFold, KFold, RandomizedSearchCV, ShuffleSplit
from sklearn.utils.estimator_checks import check_estimator
from skopt import BayesSearchCV, plots

from mras_adapters import MRASSearchCV

X, Y = np.arange(12.0)[:, None], np.arange(12) % 2


class Echo(BaseEstimator):
    """This estimator's score identifies the test fold and the sum of the sample weights.

    If the parameter `a` is a float, its absolute value is subtracted from the score.
    """

    def __init__(self, a=0, b=0):
        self.a, self.b = a, b

    def fit(self, X, y=None, sample_weight=None):
        self.weight_ = 0 if sample_weight is None else sample_weight.sum()
        return self

    def score(self, X, y=None, sample_weight=None):
        return (2**X).sum() + self.weight_ - (abs(self.a) if isinstance(self.a, float) else 0)


class Coin:
    def rvs(self, random_state):
        return ("heads", "tails")[random_state.randint(2)]


def fitted(kind, space, fit=None, **options):
    options = {"n_iter": 6, "cv": 2, "random_state": 0, **options}
    if kind is BayesSearchCV:  # Its default Gaussian process does not run on scikit-learn 1.10.
        options["optimizer_kwargs"] = {"base_estimator": "ET"}
    return kind(Echo(), space, **options).fit(X, Y, **(fit or {}))


def tried(search, name="a"):
    return [params[name] for params in search.cv_results_["params"]]


@pytest.mark.parametrize(
    ("values", "holds"),
    [
        (stats.uniform(2, 3), lambda v: 2 <= v <= 5),
        (stats.norm, np.isfinite),
        (stats.randint(3, 9, loc=10), lambda v: v in range(13, 19)),
        (stats.randint(0, 2**62), lambda v: 0 <= v < 2**62),
        (stats.poisson(3), lambda v: v >= 0),
        (stats.zipf(1.3), lambda v: v >= 1),
        (stats.bernoulli(0.5), lambda v: v in (0, 1)),
        (stats.rv_discrete(values=([0.1, 0.5], [0.3, 0.7])), lambda v: v in (0.1, 0.5)),
        (stats.rv_histogram(([1, 3], [0, 1, 2]), density=False), lambda v: 0 <= v <= 2),
        (stats.uniform([0, 5], [1, 1]), lambda v: v[0] <= 1 and v[1] >= 5),
        (stats.dirichlet([1, 1]), lambda v: np.isclose(v.sum(), 1)),
        (Coin(), lambda v: v in ("heads", "tails")),
        (range(2**31), lambda v: 0 <= v < 2**31),
        (range(90, 0, -9), lambda v: v % 9 == 0),
        (np.eye(7), lambda v: v.sum() == 1),
        ((1e-2, 1e-3), lambda v: v in (1e-2, 1e-3)),
        ((1, 5, 9), lambda v: v in (1, 5, 9)),
        ([None], lambda v: v is None),
    ],
)
def test_values_are_those_that_a_randomized_search_draws(values, holds):
    def script(kind):
        found = tried(fitted(kind, {"a": values, "b": stats.uniform()}))
        assert len(found) == 6 and all(map(holds, found))
        return {(np.shape(value), np.asarray(value).dtype.kind) for value in found}

    assert script(MRASSearchCV) == script(RandomizedSearchCV)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "values",
    [
        (1, 90),
        (1, 9.0),
        (1e-3, 1e3, "log-uniform"),
        [1e-3, 1e3, "log-uniform"],
        [2, 900, "uniform"],
    ],
)
def test_ranges_are_those_of_a_bayes_search(values):
    theirs, own = (fitted(kind, {"a": values}) for kind in (BayesSearchCV, MRASSearchCV))
    assert set(map(type, tried(own))) == set(map(type, tried(theirs)))
    assert own.optimizer_results_[0].space.bounds == theirs.optimizer_results_[0].space.bounds
    assert len(set(tried(own))) == 6 and all(values[0] <= v <= values[1] for v in tried(own))


def test_a_pair_that_the_host_would_read_otherwise_is_read_as_released_with_a_warning():
    with pytest.warns(UserWarning, match=r"as a range.*write \[1, 50\]"):
        search = fitted(MRASSearchCV, None, param_distributions={"a": (1, 50)})
    assert len(set(tried(search))) == 6
    with pytest.warns(UserWarning, match=r"as two choices.*write \(1, 50\)"):
        search = fitted(MRASSearchCV, {"a": [1, 50], "b": skopt.space.Real(0, 1)})
    assert set(tried(search)) == {1, 50}
    with warnings.catch_warnings(action="error"):
        fitted(MRASSearchCV, {"a": (1, 50), "b": [1, 2]})


@pytest.mark.parametrize(
    ("options", "fit"),
    [
        ({"cv": 3}, {}),
        ({"cv": KFold(3, shuffle=True, random_state=1), "return_train_score": True}, {}),
        ({"cv": [([0, 1], [2]), ([3], [4, 5])]}, {}),
        ({"cv": GroupKFold(2)}, {"groups": np.arange(12) // 4}),
        ({}, {"sample_weight": np.arange(12)}),
        ({"refit": False}, {}),
        ({"refit": lambda results: 2}, {}),
        ({"scoring": {"p": Echo.score, "q": Echo.score}, "refit": "q"}, {}),
        ({"scoring": lambda *data: {"p": 1, "q": 2}, "refit": False}, {}),
        ({"random_state": np.random.RandomState(0), "error_score": "raise", "pre_dispatch": 1}, {}),
    ],
)
def test_the_arguments_and_attributes_of_a_randomized_search(options, fit):
    def script(kind):
        search = fitted(kind, {"b": stats.uniform()}, fit, **options)
        table = search.cv_results_
        scores = {key: table[key].tolist() for key in table if "test" in key or "train" in key}
        attributes = {name for name in vars(search) if name[0] != "_" and name[-1] == "_"}
        return scores, table.keys(), attributes, getattr(search, "best_index_", None)

    assert script(MRASSearchCV) == script(RandomizedSearchCV)


@pytest.mark.parametrize("kind", [RandomizedSearchCV, MRASSearchCV])
@pytest.mark.parametrize(
    "make",
    [
        lambda: KFold(3, shuffle=True),
        lambda: ShuffleSplit(3, random_state=np.random.RandomState(0)),
        lambda: KFold(3, shuffle=True).split(X),
    ],
)
def test_every_candidate_meets_the_same_folds(kind, make):
    """The splitters have no fixed seed on purpose, so that every split would give other folds."""
    table = fitted(kind, {"b": stats.uniform()}, cv=make()).cv_results_
    assert [len(set(table[f"split{fold}_test_score"])) for fold in range(3)] == [1] * 3


@pytest.mark.parametrize("kind", [RandomizedSearchCV, MRASSearchCV])
def test_scores_that_are_all_nan_give_one_warning(kind):
    with pytest.warns(UserWarning, match="test scores are non-finite") as caught:
        fitted(kind, {"b": stats.uniform()}, scoring=lambda *data: np.nan)
    assert len(caught) == 1


@pytest.mark.parametrize("options", [{}, {"n_points": 5}])
def test_a_list_of_grids_is_tried_whole(options):
    grids = [{"a": ["p", "q"], "b": [1, 2, 3]}, {"a": ["r", "s"]}, {"b": [4, 5, 6]}, {"a": ["t"]}]
    for seed in range(10):
        search = fitted(MRASSearchCV, grids, n_iter=12, random_state=seed, **options)
        assert len(set(map(repr, search.cv_results_["params"]))) == 12


@pytest.mark.parametrize("kind", [RandomizedSearchCV, MRASSearchCV])
def test_numpys_global_seed_repeats_a_run(kind):
    runs = []
    for seed in (0, 0, 1):
        np.random.seed(seed)
        runs.append(tried(fitted(kind, {"a": stats.uniform()}, random_state=None)))
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.skipif(not hasattr(RandomizedSearchCV, "set_callbacks"), reason="new in version 1.9")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
def test_scikit_learns_callbacks_see_the_same_tasks():
    from sklearn.callback import FitCallback

    class Listener(FitCallback):
        def __init__(self):
            self.events = []

        def setup(self, estimator, context):
            self.events.append("setup")

        def on_fit_task_begin(self, estimator, context):
            self.events.append(("begin", context.task_name, context.task_id, context.max_subtasks))

        def on_fit_task_end(self, estimator, context):
            self.events.append(("end", context.task_name, context.task_id))

        def teardown(self, estimator, context):
            self.events.append("teardown")

    def script(kind):
        listener = Listener()
        search = kind(Echo(), {"a": stats.uniform()}, n_iter=3, cv=2, random_state=0)
        search.set_callbacks(listener).fit(X, Y)
        return listener.events

    assert script(MRASSearchCV) == script(RandomizedSearchCV)


def test_metadata_is_routed_as_by_a_randomized_search():
    def script(kind):
        with sklearn.config_context(enable_metadata_routing=True):
            model = (
                Echo().set_fit_request(sample_weight=True).set_score_request(sample_weight=False)
            )
            search = kind(model, {"b": stats.uniform()}, n_iter=2, cv=GroupKFold(2), random_state=0)
            return search.fit(X, Y, sample_weight=np.arange(12), groups=Y).best_score_

    assert script(MRASSearchCV) == script(RandomizedSearchCV)


def test_a_bayes_searchs_arguments_callbacks_and_results():
    names = list(inspect.signature(BayesSearchCV).parameters)
    assert list(inspect.signature(MRASSearchCV).parameters)[: len(names)] == names

    def script(kind):
        seen, spaces = [], [({"b": (1, 9), "a": (-1.0, 1.0)}, 7), ({"a": ["p", "q", "r"]}, 3)]
        callback = [lambda result: seen.append(len(result.x_iters)), lambda r: len(r.x_iters) > 3]
        options = {"n_points": 2, "return_train_score": True}
        search = fitted(kind, spaces, {"callback": callback}, **options)
        first, second = search.optimizer_results_
        assert first.func_vals.tolist() == (-search.cv_results_["mean_test_score"][:4]).tolist()
        assert first.x_iters == [[p["a"], p["b"]] for p in search.cv_results_["params"][:4]]
        spaces = [(r.space.dimension_names, r.space.n_dims) for r in (first, second)]
        return seen, spaces, first.keys(), search.total_iterations, search.cv_results_.keys()

    assert script(MRASSearchCV) == script(BayesSearchCV)


def test_the_results_of_any_space_can_be_plotted_and_pickled():
    search = fitted(
        MRASSearchCV, {"a": stats.norm(), "b": ["p", "q"]}, {"callback": lambda r: None}
    )
    (result,) = pickle.loads(pickle.dumps(search)).optimizer_results_
    assert plots.plot_convergence(result).lines[0].get_ydata()[-1] == -search.best_score_
    plots.plot_objective(result, n_points=3, n_samples=3)
    plt.close("all")


def test_an_estimator_that_takes_a_callback_still_gets_it():
    class Calling(Echo):
        def fit(self, X, y=None, callback=None):
            callback()
            return super().fit(X, y)

    calls = []
    search = MRASSearchCV(Calling(), {"b": [1, 2, 3]}, cv=2, refit=False, random_state=0)
    with pytest.warns(UserWarning, match="goes to the estimator"):
        search.fit(X, Y, callback=lambda: calls.append(1))
    assert len(calls) == 6


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("racing", [False, True])
@pytest.mark.parametrize(("model", "name"), [(Ridge(), "alpha"), (LogisticRegression(), "C")])
def test_the_estimator_checks_that_a_randomized_search_passes(model, name, racing):
    def failures(kind, **options):
        options.update(n_iter=2, cv=2, error_score="raise", random_state=0)
        checks = check_estimator(kind(model, {name: [0.1, 1.0]}, **options), on_fail=None)
        assert sum(check["status"] == "passed" for check in checks) > 30
        return {check["check_name"] for check in checks if check["status"] == "failed"}

    assert failures(MRASSearchCV, racing=racing) <= failures(RandomizedSearchCV)
