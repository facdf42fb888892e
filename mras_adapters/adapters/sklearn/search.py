"""A cross-validated parameter search."""

import warnings
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.stats import rankdata
from sklearn.model_selection._search import BaseSearchCV
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from ..._common import one_of, outside_level, whole
from ..._noisy import unseeded
from ...engine import Engine, host_seed
from ...results.costs import as_cost
from .batches import Batches
from .spaces import Plan, Subsearch, plan
from .trail import Trail


class MRASSearchCV(BaseSearchCV):
    """A cross-validated parameter search that can replace `RandomizedSearchCV` or `BayesSearchCV`.

    It accepts the arguments of both classes.

    Args:
        search_spaces: A dict or a list of dicts. Values are lists, SciPy distributions,
            scikit-optimize dimensions or range tuples, or this package's dimensions.
        param_distributions: Another name for `search_spaces`.
        n_iter: How many candidates to try.
        n_points: How many candidates are proposed together. Raise this number if `n_jobs` exceeds
            the number of folds.
        method, noisy: As in `mras_adapters.Optimizer`.
        cost: With "duration", the search tries quick candidates first, judging by the time that
            fitting and scoring take.
        optimizer_kwargs, iid: Options of `BayesSearchCV` that are ignored.
        fit_params: Keywords for the estimator's `fit`, in addition to those given to this search's
            `fit`.
        estimator, scoring, refit, cv, error_score, return_train_score: As in `RandomizedSearchCV`.
        n_jobs, pre_dispatch, random_state, verbose: As in `RandomizedSearchCV`.

    Example:
        >>> from sklearn.datasets import load_iris
        >>> from sklearn.svm import SVC
        >>> from mras_adapters import MRASSearchCV, Real
        >>> search = MRASSearchCV(SVC(), {"C": Real(0.01, 100, log=True)}, n_iter=8, random_state=0)
        >>> bool(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.95)
        True
    """

    # These defaults serve a search that was pickled before it had these attributes.
    iid = "deprecated"
    cost: str | None = None
    __metadata_request__fit: ClassVar = {"callback": True}

    def __init__(
        self,
        estimator: Any,
        search_spaces: Any = None,
        optimizer_kwargs: Any = None,
        n_iter: int = 50,
        scoring: Any = None,
        fit_params: Any = None,
        n_jobs: int | None = None,
        n_points: int = 1,
        iid: Any = "deprecated",
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: Any = "2*n_jobs",
        random_state: Any = None,
        error_score: Any = np.nan,
        return_train_score: bool = False,
        *,
        param_distributions: Any = None,
        method: Any = None,
        noisy: bool = False,
        cost: str | None = None,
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
        self.cost = cost
        self.optimizer_kwargs, self.fit_params, self.iid = optimizer_kwargs, fit_params, iid

    def fit(self, X: Any, y: Any = None, *, callback: Any = None, **params: Any) -> Any:
        """Run the search. `params` go to the estimator, the scorer and the splitter.

        `callback` is a scikit-optimize callback, or a list of callbacks. Each callback is given the
        result so far after every batch, and may return True to end the search of the current dict
        in `search_spaces`.

        Returns:
            This search, with the attributes of `RandomizedSearchCV`.

        Raises:
            TypeError, ValueError: An argument of the search is wrong, or every fit failed.
        """
        params = {**(self.fit_params or {}), **params}
        if callback is not None and has_fit_parameter(self.estimator, "callback"):
            message = "callback goes to the estimator's fit, where BayesSearchCV would call it."
            warnings.warn(message, stacklevel=outside_level())
            params["callback"], callback = callback, None
        listed = callback if isinstance(callback, list | tuple) else [callback]
        self._skopt_callbacks = [] if callback is None else listed
        try:
            if not all(map(callable, self._skopt_callbacks)):
                raise TypeError(f"callback must be a callable or a list of them, got {callback!r}.")
            return super().fit(X, y, **params)
        finally:
            del self._skopt_callbacks
            self.__dict__.pop("_fits", None)

    def __getstate__(self) -> dict[str, Any]:
        """Return the state to pickle, without the callbacks and the recorded fits.

        scikit-learn sends the search to a worker with each fit, and the worker needs neither.
        """
        state = super().__getstate__()
        return {name: state[name] for name in state if name not in ("_skopt_callbacks", "_fits")}

    def get_metadata_routing(self) -> Any:
        """Return the routing of `RandomizedSearchCV`, with `callback` routed to this `fit`."""
        return super().get_metadata_routing().add_self_request(self)

    @property
    def optimizer_results_(self) -> list[OptimizeResult]:
        """A scikit-optimize result for each search that was run, as in `BayesSearchCV`.

        The values in these results are the negated scores.
        """
        check_is_fitted(self, "_trails")
        return [trail.result() for trail in self._trails]

    @property
    def total_iterations(self) -> int:
        """The greatest number of candidates that `fit` will try."""
        return sum(search.budget for search in self._plan(0).searches)

    def _plan(self, seed: int) -> Plan:
        if (self.search_spaces is None) == (self.param_distributions is None):
            raise ValueError("Give either search_spaces or param_distributions.")
        randomized = self.search_spaces is None
        given = self.param_distributions if randomized else self.search_spaces
        return plan(given, whole("n_iter", self.n_iter, 1), seed, randomized, self.noisy)

    def _run_search(
        self, evaluate_candidates: Callable[..., Any], *, callback_ctx: Any = None
    ) -> None:
        seed, size = (
            host_seed(self.random_state, "random_state"),
            whole("n_points", self.n_points, 1),
        )
        one_of("cost", self.cost, ("duration", None))
        planned, context = self._plan(seed), None
        for doubt in planned.doubts:
            warnings.warn(doubt, stacklevel=2)
        if callback_ctx is not None:  # scikit-learn passes a context from version 1.9 on.
            fits = sum(search.budget for search in planned.searches) * self.n_splits_
            context = callback_ctx.subcontext(
                "search", max_subtasks=fits, sequential_subtasks=False
            )
            context.call_on_fit_task_begin(estimator=self)
        batches = Batches(self, evaluate_candidates, context)
        searches = enumerate(planned.searches)
        self._trails = [self._search(search, batches, seed + i, size) for i, search in searches]
        formatted = self._with_train_ranks if planned.bayesian else super()._format_results
        batches.finish(formatted, self.__dict__.get("_fits"))
        if context is not None:
            context.call_on_fit_task_end(estimator=self)

    def _search(self, search: Subsearch, batches: Batches, seed: int, size: int) -> Trail:
        branches, budget = search
        settings = self.method, ["minimize"], seed, budget, unseeded(self.noisy)
        engine = Engine(branches.space, *settings, measures=False)
        trail = Trail(branches.given)
        for done in range(0, budget, size):
            results = engine.ask(min(size, budget - done))
            candidates = [branches.params(point) for point in results.points]
            scores, seconds = batches.score(candidates)
            losses = -scores
            results.losses[:, 0] = losses
            if self.cost:
                results.column("cost")[:] = list(map(as_cost, seconds))
            engine.tell(results)
            trail.add(candidates, losses)
            result = trail.result() if self._skopt_callbacks else None
            if any([callback(result) for callback in self._skopt_callbacks]):  # noqa: C419
                break
        return trail

    def _format_results(self, candidate_params: Any, n_splits: int, out: Any, *rest: Any) -> Any:
        # scikit-learn shows the individual fits only to this method, so they are kept here.
        self._fits = n_splits, out
        # scikit-learn would repeat its warning about non-finite scores for every batch.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "One or more of the")
            return super()._format_results(candidate_params, n_splits, out, *rest)

    def _with_train_ranks(self, *fits: Any) -> dict[str, Any]:
        results: dict[str, Any] = super()._format_results(*fits)
        for key in [key for key in results if key.startswith("mean_train_")]:
            losses = np.where(np.isnan(results[key]), np.inf, -results[key])
            results[key.replace("mean", "rank", 1)] = rankdata(losses, method="min").astype(int)
        return results
