"""A cross-validated parameter search."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection._search import BaseSearchCV

from ..._common import whole
from ...engine import checked_seed
from ...optimizer import Optimizer
from .spaces import plan

Params = dict[str, Any]


class MRASSearchCV(BaseSearchCV):
    """Takes the place of `RandomizedSearchCV` or `BayesSearchCV`, and their arguments.

    Args:
        search_spaces: A dict or a list of dicts. Values are lists, SciPy distributions,
            scikit-optimize dimensions or range tuples, or this package's dimensions.
        param_distributions: Another name for `search_spaces`.
        n_points: Candidates proposed together; raise it when `n_jobs` exceeds the folds.
        method, noisy: As in `mras_adapters.Optimizer`.
        optimizer_kwargs: `BayesSearchCV`'s surrogate options, which are ignored.
        fit_params: Passed to the estimator's `fit`, as keywords of this `fit` are.
    """

    def __init__(
        self,
        estimator: Any,
        search_spaces: Any = None,
        *,
        param_distributions: Any = None,
        n_iter: int = 50,
        n_points: int = 1,
        method: Any = None,
        noisy: bool = False,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: Any = "2*n_jobs",
        random_state: Any = None,
        error_score: Any = np.nan,
        return_train_score: bool = False,
        optimizer_kwargs: Any = None,
        fit_params: Any = None,
    ) -> None:
        super().__init__(
            estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.search_spaces, self.param_distributions = search_spaces, param_distributions
        self.n_iter, self.n_points, self.random_state = n_iter, n_points, random_state
        self.method, self.noisy = method, noisy
        self.optimizer_kwargs, self.fit_params = optimizer_kwargs, fit_params

    def fit(self, X: Any, y: Any = None, **params: Any) -> Any:
        return super().fit(X, y, **{**(self.fit_params or {}), **params})

    def _run_search(self, evaluate_candidates: Callable[..., Any]) -> None:
        if (self.search_spaces is None) == (self.param_distributions is None):
            raise ValueError("Give either search_spaces or param_distributions.")
        given = self.param_distributions if self.search_spaces is None else self.search_spaces
        searches = plan(given, whole("n_iter", self.n_iter, 1))
        size, seed = (
            whole("n_points", self.n_points, 1),
            checked_seed(self.random_state, "random_state"),
        )
        batches = _Batches(self, evaluate_candidates)
        for index, (branches, budget) in enumerate(searches):
            budget = budget if self.noisy else int(min(budget, branches.size))
            optimizer = Optimizer(
                branches.dimensions,
                self.method,
                direction="maximize",
                seed=seed + index,
                budget=budget,
                noisy=self.noisy,
            )
            for done in range(0, budget, size):
                asked = optimizer.ask(min(size, budget - done))
                scores = batches.score([branches.params(item.params) for item in asked])
                optimizer.tell(asked, scores, inactive=[branches.inactive(c.params) for c in asked])
        batches.finish()

    def _format_results(self, candidate_params: Any, n_splits: int, out: Any, *rest: Any) -> Any:
        self._fits = n_splits, out  # for `_Batches`, which has no other way to see them
        with warnings.catch_warnings():  # it would repeat its warning for every batch
            warnings.filterwarnings("ignore", "One or more of the")
            return super()._format_results(candidate_params, n_splits, out, *rest)


class _Batches:
    """Evaluates batches on the same splits, and keeps those in which every fit failed.

    scikit-learn raises on such a batch, taking it for the whole search, and records nothing.
    """

    def __init__(self, search: MRASSearchCV, evaluate: Callable[..., Any]) -> None:
        self._search, self._evaluate = search, evaluate
        self._splitter = getattr(search, "_checked_cv_orig", None)
        self._splits: list[Any] | None = None
        self._tried: list[tuple[Params, bool]] = []  # and whether scikit-learn recorded it
        self._results: dict[str, Any] = {}
        self._error: ValueError | None = None

    def split(self, *data: Any, **params: Any) -> list[Any]:
        if self._splits is None and self._splitter is not None:
            self._splits = list(self._splitter.split(*data, **params))
        return self._splits or []

    def get_n_splits(self, *data: Any, **params: Any) -> int:
        return len(self.split(*data, **params))

    def score(self, candidates: list[Params]) -> Any:
        try:
            self._results = self._evaluate(candidates, cv=self._splitter and self)
        except ValueError as error:
            if self._search.error_score == "raise" or "fits failed" not in str(error):
                raise
            self._error = error
            warnings.warn(str(error), FitFailedWarning, stacklevel=2)
            self._tried += [(params, False) for params in candidates]
            return [np.nan] * len(candidates)
        self._tried += [(params, True) for params in candidates]
        # With several metrics, the search follows the one to refit by, or else the first.
        means = [key for key in self._results if key.startswith("mean_test_")]
        wanted = f"mean_test_{self._search.refit}"
        return self._results[wanted if wanted in means else means[0]][-len(candidates) :]

    def finish(self) -> None:
        if not self._results and self._error is not None:
            raise self._error
        n_splits, out = self._search.__dict__.pop("_fits")
        if self._error is None:
            return
        error_score, recorded = self._search.error_score, iter(out)
        failed = {**out[0], "fit_time": 0.0, "score_time": 0.0}
        for key in failed.keys() & {"test_scores", "train_scores"}:
            several = isinstance(failed[key], dict)
            failed[key] = dict.fromkeys(failed[key], error_score) if several else error_score
        fits = [
            next(recorded) if kept else failed for _, kept in self._tried for _ in range(n_splits)
        ]
        candidates = [params for params, _ in self._tried]
        self._results.update(BaseSearchCV._format_results(self._search, candidates, n_splits, fits))
