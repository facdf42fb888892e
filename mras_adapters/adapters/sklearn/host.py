"""The fits and the results of one search. Every use of scikit-learn's private API is here.

`BaseSearchCV.fit` can run a candidate only on all folds at once, and forgets a batch in which every
fit failed. So this module takes its place, and is built from the same parts.
"""

import time
from collections.abc import Iterator, Sequence
from inspect import signature
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.base import _fit_context, clone, is_classifier
from sklearn.model_selection import _validation, check_cv
from sklearn.model_selection._search import BaseSearchCV
from sklearn.utils import indexable
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import _check_method_params

from .trial import Fit, Params, Trial

__all__ = ["BaseSearchCV", "Host", "checked_fit", "has_finite_scores"]

_SCORES = "test_scores", "train_scores"
# This decorates `fit`, to check the search's parameters and to tear its callbacks down.
checked_fit = _fit_context(prefer_skip_nested_validation=False)
# From scikit-learn 1.10 on, metadata is routed to each hook of the callbacks.
_ROUTES_CALLBACKS = "callback_params" in signature(_validation._fit_and_score).parameters


class Host:
    """Runs fits as scikit-learn's own searches do, and gives `search` their attributes.

    Attributes:
        estimator: The clone of the search's estimator from which every candidate is made.
        splits: The folds, which are drawn once so that every candidate meets the same folds.
    """

    def __init__(
        self, search: Any, X: Any, y: Any, params: dict[str, Any], candidates: int
    ) -> None:
        self._search = search
        self._scorers, self._metric = search._get_scorers()
        self._X, self._y = indexable(X, y)
        params = _check_method_params(self._X, params=params)
        self._routed = search._get_routed_params_for_fit(params)
        splitter = check_cv(search.cv, self._y, classifier=is_classifier(search.estimator))
        self.splits = list(splitter.split(self._X, self._y, **self._routed.splitter.split))
        if not self.splits:
            raise ValueError("cv has given no folds. Was it an iterator that is used up?")
        self.estimator = clone(search.estimator)
        weights = params.get("sample_weight")
        self._metadata = None if weights is None else {"sample_weight": weights}
        self._root = self._context = None
        self._tasks = 0
        self._is_whole = np.zeros(0, dtype=bool)  # This says which candidates met every fold.
        if hasattr(search, "_init_callback_context"):  # scikit-learn has callbacks from 1.9 on.
            self._begin_tasks(candidates * len(self.splits))

    def _begin_tasks(self, fits: int) -> None:
        search = self._search
        root = search._init_callback_context(max_subtasks=1 + (search.refit is not False))
        self._root = root.call_on_fit_task_begin(**self._data("on_fit_task_begin"))
        context = root.subcontext("search", max_subtasks=fits, sequential_subtasks=False)
        self._context = context.call_on_fit_task_begin(estimator=search)

    def _data(self, hook: str) -> dict[str, Any]:
        """Return the arguments for the callbacks' `hook`."""
        metadata = self._routed.callback[hook] if _ROUTES_CALLBACKS else self._metadata
        return {"estimator": self._search, "X": self._X, "y": self._y, "metadata": metadata}

    def parallel(self) -> Any:
        """Return the workers, which yield each fit as it ends if their backend is able to."""
        options = {"n_jobs": self._search.n_jobs, "pre_dispatch": self._search.pre_dispatch}
        try:
            return Parallel(return_as="generator", **options)
        except (TypeError, ValueError):
            return Parallel(**options)

    def fits(self, parallel: Any, tasks: Sequence[tuple[Params, int]]) -> Iterator[Fit]:
        """Yield the fit for each pair of parameters and a fold, in order."""
        calls = [self._call(params, fold) for params, fold in tasks]
        return iter(parallel(calls))

    def _call(self, params: Params, fold: int) -> Any:
        search = self._search
        train, test = self.splits[fold]
        options: dict[str, Any] = {}
        if self._context is not None:
            task = self._context.subcontext("candidate-split-evaluation", task_id=self._tasks)
            options = {"caller": search, "callback_ctx": task}
            if _ROUTES_CALLBACKS:
                options["callback_params"] = self._routed.callback
            self._tasks += 1
        return delayed(_validation._fit_and_score)(
            clone(self.estimator),
            self._X,
            self._y,
            scorer=self._scorers,
            train=train,
            test=test,
            verbose=search.verbose,
            parameters=params,
            fit_params=self._routed.estimator.fit,
            score_params=self._routed.scorer.score,
            return_train_score=search.return_train_score,
            return_times=True,
            split_progress=(fold, len(self.splits)),
            error_score=search.error_score,
            **options,
        )

    def loss(self, fit: Fit) -> float:
        """Return the negated score that `refit` names, or else the first of several."""
        scores = fit["test_scores"]
        if isinstance(scores, dict):
            refit = self._search.refit
            scores = scores[
                refit if isinstance(refit, str) and refit in scores else next(iter(scores))
            ]
        return -float(scores)

    def report_failures(self, trials: list[Trial]) -> None:
        """Warn once of all failed fits, or raise if every fit has failed."""
        fits = [fit for trial in trials for fit in trial.fits.values()]
        _validation._warn_or_raise_about_fit_failures(fits, self._search.error_score)

    def tabulate(self, trials: list[Trial], has_train_ranks: bool) -> None:
        """Give the search its `cv_results_` and its other attributes, short of a refit."""
        search = self._search
        count = len(self.splits)
        met = [fit for trial in trials for fit in trial.fits.values()]
        if callable(search.scoring):  # Only a successful call shows whether it gives a dict.
            _validation._insert_error_scores(met, search.error_score)
        unmet = _without_scores(met[0])
        every = [
            {key: trial.fits.get(fold, unmet)[key] for key in unmet}
            for trial in trials
            for fold in range(count)
        ]
        self._is_whole = np.array([len(trial.fits) == count for trial in trials])
        table = search._format_results([trial.params for trial in trials], count, every)
        if search.racing:
            table["n_folds"] = np.array([len(trial.fits) for trial in trials])
            _add_times_of_met_folds(table, trials)
        for key in [key for key in table if has_train_ranks and key.startswith("mean_train_")]:
            losses = np.where(np.isnan(table[key]), np.inf, -table[key])
            table[key.replace("mean", "rank", 1)] = rankdata(losses, method="min").astype(int)
        search.cv_results_ = table
        search.n_splits_ = count
        search.scorer_ = getattr(self._scorers, "_scorers", self._scorers)
        search.multimetric_ = isinstance(met[0]["test_scores"], dict)
        if callable(search.scoring) and search.multimetric_:
            search._check_refit_for_multimetric(met[0]["test_scores"])
            self._metric = search.refit

    def choose_best(self) -> None:
        """Set the `best_` attributes from the candidates that have met every fold."""
        search = self._search
        table = search.cv_results_
        if search.multimetric_ and not search.refit:
            return
        rows = np.flatnonzero(self._is_whole)
        if not self._is_whole.all():
            table = {key: _rows_of(column, rows) for key, column in table.items()}
        best = search._select_best_index(search.refit, self._metric, table)
        search.best_index_ = int(rows[best])
        search.best_params_ = table["params"][best]
        if not callable(search.refit):
            search.best_score_ = table[f"mean_test_{self._metric}"][best]

    def finish(self) -> None:
        """Refit the best candidate on all the data if that is wanted, and end the callbacks."""
        search = self._search
        if self._context is not None:
            self._context.call_on_fit_task_end(estimator=search)
        if search.refit:
            params = clone(search.best_params_, safe=False)
            search.best_estimator_ = clone(self.estimator).set_params(**params)
            if self._root is None:
                self._refit()
            else:
                task = self._root.subcontext("refit-with-best-params")
                with task.propagate_callback_context(search.best_estimator_):
                    task.call_on_fit_task_begin(**self._data("on_fit_task_begin"))
                    self._refit()
                task.call_on_fit_task_end(**self._data("on_fit_task_end"))
        if self._root is not None:
            self._root.call_on_fit_task_end(**self._data("on_fit_task_end"))

    def _refit(self) -> None:
        search = self._search
        data = [self._X] if self._y is None else [self._X, self._y]
        started = time.perf_counter()
        search.best_estimator_.fit(*data, **self._routed.estimator.fit)
        search.refit_time_ = time.perf_counter() - started
        if hasattr(search.best_estimator_, "feature_names_in_"):
            search.feature_names_in_ = search.best_estimator_.feature_names_in_


def has_finite_scores(trial: Trial) -> bool:
    """Return whether every test and training score of the folds that a trial has met is finite."""
    scores = [fit.get(key, 0) for fit in trial.fits.values() for key in _SCORES]
    by_metric = [[*score.values()] if isinstance(score, dict) else [score] for score in scores]
    return bool(np.isfinite(np.concatenate(by_metric)).all())


def _without_scores(fit: Fit) -> Fit:
    """Return a fit of the same form that has NaN for every score and time."""
    keys = fit.keys() & {*_SCORES, "fit_time", "score_time"}
    return {k: dict.fromkeys(fit[k], np.nan) if isinstance(fit[k], dict) else np.nan for k in keys}


def _add_times_of_met_folds(table: dict[str, Any], trials: list[Trial]) -> None:
    for name in ("fit_time", "score_time"):
        times = [[fit[name] for fit in trial.fits.values()] for trial in trials]
        table[f"mean_{name}"] = np.array([np.mean(own) for own in times])
        table[f"std_{name}"] = np.array([np.std(own) for own in times])


def _rows_of(column: Any, rows: Any) -> Any:
    return [column[row] for row in rows] if isinstance(column, list) else column[rows]
