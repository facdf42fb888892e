"""Racing, the timeout, checkpoints and interruptions of `MRASSearchCV`."""

import subprocess
import sys
from pathlib import Path
from shutil import copy

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy.sparse import csr_array
from scipy.stats import uniform
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import Ridge
from sklearn.metrics import make_scorer, mean_pinball_loss
from sklearn.model_selection import GroupKFold, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mras_adapters import MRASSearchCV
from mras_adapters.adapters.sklearn.fingerprint import digest
from mras_adapters.search.racing import Race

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
    race = Race(np.array([[10.0, 1, 4], [10, 7, 4], [np.nan, 0, 0]]))
    # The runner-up is 6 behind on fold 1 and 2 behind in the end, so one fold misleads by 4.
    assert race.order.tolist() == [1, 0, 2]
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


def test_a_fingerprint_follows_contents_and_not_identity():
    def items():
        frame = pd.DataFrame({"a": [1, 2], "b": ["x", "y"]})
        scorers = [make_scorer(mean_pinball_loss, alpha=alpha) for alpha in (0.1, 0.9)]
        others = [frame, frame[::-1], csr_array(X), csr_array(X + 1), Ridge(1), Ridge(2)]
        return [*scorers, *others, lambda: 1, lambda: 2, np.random.RandomState()]

    hashes = list(map(digest, items()))
    assert hashes == list(map(digest, items())) and len(set(hashes)) == len(hashes)


KILLED = """
import os, sys, numpy as np
from sklearn.linear_model import Ridge
from mras_adapters import MRASSearchCV

def scoring(model, X, y):
    scoring.calls += 1
    if scoring.calls == int(sys.argv[1]):
        os._exit(1)
    return model.score(X, y)

scoring.calls = 0
X = np.arange(20.0)[:, None]
options = dict(n_iter=6, cv=2, scoring=scoring, checkpoint="search.mras")
MRASSearchCV(Ridge(), {"alpha": (0.1, 9.0)}, **options).fit(X, X[:, 0] % 3)
print(scoring.calls)
"""


@pytest.mark.slow
def test_a_killed_search_resumes_in_another_process(tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED, "8"], cwd=tmp_path).returncode == 1
    assert (
        subprocess.check_output([sys.executable, "-c", KILLED, "0"], cwd=tmp_path).strip() == b"6"
    )


def test_the_stored_file_opens_whole(tmp_path):
    path = copy(Path(__file__).parents[1] / "fixtures" / "search-v1.mras", tmp_path)
    table = fitted(checkpoint=path, racing=True).cv_results_
    assert FITS == [] and len(table["params"]) == 12 and set(table["n_folds"]) >= {1, 5}
