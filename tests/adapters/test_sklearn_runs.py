"""Racing, the timeout, checkpoints and interruptions of `MRASSearchCV`."""

import subprocess
import sys
import threading
from contextlib import nullcontext
from pathlib import Path
from shutil import copy

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy.sparse import csr_array
from scipy.stats import rv_discrete, uniform
from sklearn.base import BaseEstimator, clone
from sklearn.compose import ColumnTransformer
from sklearn.datasets import make_classification
from sklearn.ensemble import RandomForestRegressor
from sklearn.exceptions import FitFailedWarning
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.metrics import make_scorer, mean_pinball_loss
from sklearn.model_selection import GroupKFold, KFold, LeaveOneOut, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, StandardScaler

from mras_adapters import MRASSearchCV
from mras_adapters.adapters.sklearn.checkpoint.fingerprint import digest
from mras_adapters.adapters.sklearn.racing import Race

X = np.arange(20.0)[:, None]
Y = X[:, 0] % 3
FITS = []


class Bowl(BaseEstimator):
    """The best `a` is about 0.3, and the folds differ greatly in difficulty."""

    stop_at = None

    def __init__(self, a=0.0, fails_above=1.0):
        self.a = a
        self.fails_above = fails_above

    def fit(self, X, y=None):
        FITS.append(self.a)
        if len(FITS) == self.stop_at:
            raise KeyboardInterrupt
        if self.a > self.fails_above:
            raise ValueError("too large")
        return self

    def score(self, X, y=None):
        return -X.mean() - (self.a - 0.3 - np.sin(X.mean()) / 50) ** 2


def search(estimator=None, **options):
    options = {"n_iter": 12, "cv": 5, "random_state": 0, "refit": False, **options}
    return MRASSearchCV(estimator or Bowl(), {"a": uniform()}, **options)


def fitted(*args, **options):
    FITS.clear()
    return search(*args, **options).fit(X, Y)


def scores(found):
    table = pd.DataFrame(found.cv_results_)
    return table[[column for column in table if "time" not in column]]


def test_a_race_compares_on_the_same_folds():
    race = Race(np.array([[10.0, 1, 4], [10.2, 7, 3.8], [np.nan, 0, 0]]))
    # The runner-up is 6 behind on fold 1 and 2 behind in the end, so one fold misleads by 4.
    assert race.stages[0] == [1] and len(race.stages) == 3
    assert [race.drops({1: loss}) for loss in (4.9, 5.1, np.nan)] == [False, True, True]
    assert not Race(np.empty((0, 3))).drops({0: 99})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_points", [1, 4])
def test_racing_drops_candidates_and_keeps_their_rows(n_points):
    found = fitted(racing=True, n_iter=40, n_points=n_points, return_train_score=True)
    table = pd.DataFrame(found.cv_results_)
    splits = table[[f"split{fold}_test_score" for fold in range(5)]]
    dropped = table[table["n_folds"] < 5]
    assert len(table) == 40 and len(FITS) == table["n_folds"].sum() < 140
    assert splits.notna().sum(axis=1).equals(table["n_folds"])
    assert dropped["mean_test_score"].isna().all() and (dropped["mean_fit_time"] > 0).all()
    assert (dropped["rank_test_score"] == table["rank_test_score"].max()).all()
    assert table["n_folds"][found.best_index_] == 5
    assert found.best_params_["a"] == pytest.approx(0.3, abs=0.03)


@pytest.mark.slow
def test_jobs_do_not_change_a_race():
    def run(n_jobs):
        options = {"n_iter": 12, "n_points": 3, "random_state": 0, "n_jobs": n_jobs}
        return scores(
            MRASSearchCV(Ridge(), {"alpha": (0.1, 999.0)}, racing=True, **options).fit(X, Y)
        )

    assert run(1).equals(run(2))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, *(pytest.param(s, marks=pytest.mark.slow) for s in range(4))])
def test_a_race_on_single_rows_keeps_the_best_candidate(seed):
    data = make_classification(40, 6, n_informative=4, flip_y=0.1, random_state=1)
    options = {"cv": LeaveOneOut(), "n_iter": 25, "racing": True, "random_state": seed}
    found = MRASSearchCV(KNeighborsClassifier(p=1), {"n_neighbors": range(1, 26)}, **options)
    met = found.fit(*data).cv_results_["n_folds"]
    # GridSearchCV's best score is 31 of 40.
    assert found.best_score_ == 0.775 and 8 <= met.min() < 40


def test_one_step_of_a_coarse_score_drops_no_candidate():
    race = Race(np.array([[0.1, 0.2, 0.1], [0.1, 0.2, 0.1]]))
    assert not race.drops({0: 0.2}) and race.drops({0: 0.2, 1: 0.4})


@pytest.mark.parametrize("racing", [False, True])
def test_scores_of_nan_give_scikit_learns_warning(racing):
    with pytest.warns(UserWarning, match="test scores are non-finite"):
        fitted(racing=racing, scoring=lambda *data: np.nan)


def test_a_refit_function_chooses_among_whole_candidates():
    found = fitted(racing=True, refit=lambda table: int(np.argmin(table["mean_test_score"])))
    assert found.cv_results_["n_folds"][found.best_index_] == 5
    assert found.best_estimator_.a == found.cv_results_["params"][found.best_index_]["a"]


def test_a_race_takes_pipelines_metrics_groups_and_routing():
    with sklearn.config_context(enable_metadata_routing=True):
        scaler = StandardScaler().set_fit_request(sample_weight=False)
        model = make_pipeline(scaler, Ridge().set_fit_request(sample_weight=True))
        scorers = {
            name: sklearn.metrics.get_scorer(name).set_score_request(sample_weight=False)
            for name in ("r2", "neg_mean_absolute_error")
        }
        options = {"scoring": scorers, "refit": "neg_mean_absolute_error", "cv": GroupKFold(4)}
        found = MRASSearchCV(
            model, {"ridge__alpha": (0.1, 99.0)}, n_iter=12, racing=True, random_state=0, **options
        )
        table = found.fit(X, X[:, 0], sample_weight=1 + Y, groups=X[:, 0] // 2).cv_results_
    is_dropped = table["n_folds"] < 4
    assert is_dropped.any() and np.isnan(table["mean_test_r2"]).tolist() == is_dropped.tolist()
    assert found.best_score_ == np.nanmax(table["mean_test_neg_mean_absolute_error"])


@pytest.mark.filterwarnings("ignore:One or more of the")
@pytest.mark.parametrize("racing", [False, True])
@pytest.mark.parametrize("scoring", [None, lambda model, X, y: {"p": model.score(X)}])
def test_failed_fits_give_one_warning(racing, scoring):
    with pytest.warns(FitFailedWarning, match="too large") as caught:
        found = fitted(Bowl(fails_above=0.5), racing=racing, scoring=scoring, refit="p")
    (warning,) = (w for w in caught if w.category is FitFailedWarning)
    failed = sum(a > 0.5 for a in FITS)
    assert f"{failed} fits failed out of a total of {len(FITS) - 1}" in str(warning.message)
    assert len(found.cv_results_["params"]) == 12 and found.best_params_["a"] <= 0.5


def test_after_the_timeout_the_best_is_refitted():
    found = fitted(timeout=0, refit=True)
    assert len(FITS) == 6 and found.best_estimator_.a == found.cv_results_["params"][0]["a"]


@pytest.mark.parametrize(
    "options", [{}, {"racing": True}, {"racing": True, "n_points": 4}, {"n_points": 4}]
)
def test_an_interrupted_search_returns_its_candidates_and_resumes(options, tmp_path, monkeypatch):
    unbroken = fitted(**options)
    total = len(FITS)
    monkeypatch.setattr(Bowl, "stop_at", total - 3)
    with pytest.raises(KeyboardInterrupt) as caught:
        fitted(checkpoint=tmp_path / "search.mras", **options)
    partial = caught.value.partial_result
    done = len(partial.cv_results_["params"])
    assert 4 <= done < 12 and partial.best_score_ == np.nanmax(
        partial.cv_results_["mean_test_score"]
    )

    monkeypatch.undo()
    resumed = fitted(checkpoint=tmp_path / "search.mras", random_state=None, **options)
    assert scores(resumed).equals(scores(unbroken))
    assert len(FITS) == total - partial.cv_results_.get("n_folds", np.full(done, 5)).sum()


def test_a_finished_search_refits_nothing_and_may_grow(tmp_path):
    path = tmp_path / "search.mras"
    first = fitted(checkpoint=path)
    again = fitted(checkpoint=path, timeout=0)
    assert FITS == [] and pd.DataFrame(again.cv_results_).equals(pd.DataFrame(first.cv_results_))
    longer = fitted(checkpoint=path, n_iter=15, n_points=2)
    assert len(FITS) == 15 and longer.cv_results_["params"][:12] == first.cv_results_["params"]


def test_a_damaged_line_costs_only_its_candidate(tmp_path):
    path = tmp_path / "search.mras"
    first = fitted(checkpoint=path)
    path.write_bytes(path.read_bytes().replace(b'"number": 3,', b'"number": 9,')[:-20])
    assert scores(fitted(checkpoint=path)).equals(scores(first)) and len(FITS) == 10
    fitted(checkpoint=path)
    assert FITS == []


@pytest.mark.parametrize(
    ("changes", "data", "cause"),
    [
        ({}, (X + 1, Y), "other data"),
        ({}, (X, -Y), "other data"),
        ({"cv": KFold(5, shuffle=True)}, (X, Y), "other folds.*random_state"),
        ({"scoring": lambda *data: 1}, (X, Y), "other scoring"),
        ({"search_spaces": {"a": uniform(0, 2)}}, (X, Y), "other search spaces"),
        ({"estimator__fails_above": 2}, (X, Y), "other estimator"),
        ({"racing": True}, (X, Y), "other racing"),
    ],
)
def test_another_problem_is_refused_with_the_cause(changes, data, cause, tmp_path):
    found = fitted(checkpoint=tmp_path / "search.mras", n_iter=2)
    with pytest.raises(ValueError, match=cause):
        found.set_params(**changes).fit(*data)


def test_another_kind_of_file_is_left_alone(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(ValueError, match="not a checkpoint of MRASSearchCV"):
        fitted(checkpoint=tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


def test_clones_keep_their_own_results(tmp_path):
    saved = search(checkpoint=tmp_path / "search.mras", refit=True)
    expected = cross_val_score(clone(saved).set_params(checkpoint=None), X, Y, cv=3).tolist()
    assert cross_val_score(saved, X, Y, cv=3).tolist() == expected
    FITS.clear()
    assert cross_val_score(saved, X, Y, cv=3).tolist() == expected
    assert len(FITS) == len(list(tmp_path.iterdir())) == 3


def nested(step, depth):
    for _ in range(depth):
        step = make_pipeline(ColumnTransformer([("all", step, [0])]))
    return step


def shifted_by(shift):
    return lambda model, X, y: model.score(X, y) + shift


def of_script(source):
    names = {"__name__": "__main__", "BaseEstimator": BaseEstimator, "np": np}
    exec(source, names)
    return names["item"]


def with_request(is_requested):
    with sklearn.config_context(enable_metadata_routing=True):
        return clone(Ridge().set_fit_request(sample_weight=is_requested))


class Remembering(BaseEstimator):
    def __init__(self, columns=None, memory=0):
        self.columns = columns
        self.memory = memory


FRAME = pd.DataFrame({"a": [1, 2], "b": ["x", "y"]})
A_CLASS = """
class item(BaseEstimator):
    @property
    def size(self): return np.size(self)
    def transform(self, X): return [x * {} for x in X]
"""
# Each function makes an object that differs in one respect for the arguments 0 and 1.
CHANGES = {
    "a deep step": lambda i: nested([StandardScaler, Normalizer][i](), 8),
    "a frozen fit": lambda i: FrozenEstimator(Ridge().fit(X, Y + i)),
    "a request": lambda i: with_request(bool(i)),
    "a generator": lambda i: Ridge(random_state=np.random.RandomState(i)),
    "columns": lambda i: Remembering(columns=[i]),
    "memory": lambda i: Remembering(memory=i),
    "a column's type": lambda i: FRAME.astype({"a": ["int64", "category"][i]}),
    "the rows' order": lambda i: FRAME[:: 1 - 2 * i],
    "sparse data": lambda i: csr_array(X + i),
    "a mask": lambda i: np.ma.masked_equal([0, 1], i),
    "discrete values": lambda i: rv_discrete(values=([1, 2 + i], [0.5, 0.5])),
    "frozen values": lambda i: rv_discrete(values=([1, 2 + i], [0.5, 0.5]))(),
    "the names' order": lambda i: dict.fromkeys("ab"[:: 1 - 2 * i], (0.0, 1.0)),
    "a scorer's option": lambda i: make_scorer(mean_pinball_loss, alpha=i),
    "an operator": lambda i: [lambda a, b: a + b, lambda a, b: a - b][i],
    "a closure": shifted_by,
    "a global": lambda i: of_script(f"A = {i}\ndef item(x): return [item(A) for _ in x]"),
    "a script's class": lambda i: of_script(A_CLASS.format(i))(),
}


@pytest.mark.parametrize("make", CHANGES.values(), ids=CHANGES)
def test_a_fingerprint_follows_contents_and_not_identity(make):
    first = digest("item", make(0))
    np.random.random()
    assert first == digest("item", make(0)) != digest("item", make(1))


def test_a_fingerprint_ignores_what_cannot_change_a_score(tmp_path):
    quiet = make_pipeline(RandomForestRegressor())
    loud = make_pipeline(RandomForestRegressor(n_jobs=2, verbose=1), memory=str(tmp_path))
    assert digest("estimator", quiet) == digest("estimator", loud)


def test_a_changed_step_never_gets_the_old_scores(tmp_path):
    def fit(step):
        model = make_pipeline(nested(step, 3), Ridge())
        options = {"n_iter": 2, "checkpoint": tmp_path / "search.mras"}
        return MRASSearchCV(model, {"ridge__alpha": (0.1, 9.0)}, **options).fit(X, Y)

    assert fit(StandardScaler()).best_score_ == fit(StandardScaler()).best_score_
    with pytest.raises(ValueError, match="other estimator"):
        fit(Normalizer())


def test_what_cannot_be_fingerprinted_is_an_error(tmp_path):
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"fingerprint of the scoring.*lock.*checkpoint=None"):
        fitted(checkpoint=tmp_path / "search.mras", scoring=lambda *data: lock.locked())
    assert FITS == [] and list(tmp_path.iterdir()) == []


KILLED = """
import os, sys, numpy as np
from scipy.stats import rv_discrete
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from skopt.space import Real
from mras_adapters import MRASSearchCV

class Own(TransformerMixin, BaseEstimator):
    def __init__(self, power=1):
        self.power = power
    def fit(self, X, y, sample_weight=None):
        return self
    def transform(self, X):
        return X if str(self.power) in {"1", "none", "plain"} else X**self.power

def scoring(model, X, y):
    scoring.calls += 1
    if scoring.calls == int(sys.argv[1]):
        os._exit(1)
    return model.score(X, y)

scoring.calls = 0
X = np.arange(20.0)[:, None]
options = dict(n_iter=6, cv=2, scoring=scoring, checkpoint="search.mras")
space = {"ridge__alpha": Real(0.1, 9.0), "own__power": rv_discrete(values=([1, 2], [0.5, 0.5]))}
MRASSearchCV(make_pipeline(Own(), Ridge()), space, **options).fit(X, X[:, 0] % 3)
print(scoring.calls)
"""


@pytest.mark.slow
def test_a_killed_search_resumes_in_another_process(tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED, "8"], cwd=tmp_path).returncode == 1
    assert (
        subprocess.check_output([sys.executable, "-c", KILLED, "0"], cwd=tmp_path).strip() == b"6"
    )


def stored(version, path):
    return copy(Path(__file__).parents[1] / "fixtures" / f"search-v{version}.mras", path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_file_opens_whole(version, tmp_path):
    path = stored(version, tmp_path)
    with pytest.warns(UserWarning, match="miss some changes") if version == 1 else nullcontext():
        first = fitted(checkpoint=path, racing=True)
    table = first.cv_results_
    assert FITS == [] and len(table["params"]) == 12 and set(table["n_folds"]) >= {1, 5}
    assert scores(fitted(checkpoint=path, racing=True)).equals(scores(first)) and FITS == []


def test_a_file_of_version_1_still_refuses_another_problem(tmp_path):
    with pytest.raises(ValueError, match="other estimator"):
        fitted(Bowl(fails_above=2), checkpoint=stored(1, tmp_path), racing=True)


def test_a_clone_finds_its_own_file_of_version_1(tmp_path):
    stored(1, tmp_path / "search.c09aa0943df585ad.mras")
    FITS.clear()
    with pytest.warns(UserWarning, match="miss some changes"):
        clone(search(checkpoint=tmp_path / "search.mras", racing=True)).fit(X, Y)
    assert FITS == []
