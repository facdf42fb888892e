"""A cross-validated parameter search."""

import math
import time
import warnings
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import OptimizeResult
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from ..._common.checks import one_of, outside_level, whole, within
from ..._common.noisy import unseeded
from ..._common.seeds import host_seed
from ...checkpoints.loading import FilePath
from ...engine import Engine
from ...problem import Problem
from ...running.loop import results_attached
from .checkpoint import ledger
from .host import BaseSearchCV, Host, checked_fit, has_finite_scores
from .runner import Runner, SearchOptions
from .spaces import Subsearches, subsearches, without_counts

# These attributes describe the refitted estimator, which a search that was cut off does not have.
_OF_THE_REFIT = ("best_estimator_", "refit_time_", "feature_names_in_")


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
        racing: Whether to drop a candidate as soon as it is clearly behind the best one on the
            folds that it has met. Most candidates then cost one or two fits, so raise `n_iter`.
        timeout: After this many seconds, no new candidate begins.
        checkpoint: Save each finished candidate to this path, and resume from it if it exists.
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
    racing = False
    timeout: float | None = None
    checkpoint: FilePath | None = None
    _is_clone = False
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
        racing: bool = False,
        timeout: float | None = None,
        checkpoint: FilePath | None = None,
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
        self.racing = racing
        self.timeout = timeout
        self.checkpoint = checkpoint
        self.optimizer_kwargs, self.fit_params, self.iid = optimizer_kwargs, fit_params, iid

    def __sklearn_clone__(self) -> Any:
        twin = super().__sklearn_clone__()
        if self.checkpoint is not None:
            twin._is_clone = True
        return twin

    @checked_fit
    def fit(self, X: Any, y: Any = None, *, callback: Any = None, **params: Any) -> Any:
        """Run the search. `params` go to the estimator, the scorer and the splitter.

        `callback` is a scikit-optimize callback, or a list of callbacks. Each callback is given the
        result so far after every batch, and may return True to end the search of the current dict
        in `search_spaces`.

        Returns:
            This search, with the attributes of `RandomizedSearchCV`.

        Raises:
            TypeError, ValueError: An argument of the search is wrong, every fit failed, or
                `checkpoint` belongs to another problem.
            BaseException: Whatever a fit raises, or the interruption by Ctrl-C. The exception's
                `partial_result` is this search, with the finished candidates and without a refit.
        """
        params = {**(self.fit_params or {}), **params}
        if callback is not None and has_fit_parameter(self.estimator, "callback"):
            message = "callback goes to the estimator's fit, where BayesSearchCV would call it."
            warnings.warn(message, stacklevel=outside_level())
            params["callback"], callback = callback, None
        options = self._options(callback)
        seed = host_seed(self.random_state, "random_state")
        planned = self._subsearches(seed)
        for doubt in planned.doubts:
            warnings.warn(doubt, stacklevel=outside_level())
        host = Host(self, X, y, params, sum(search.budget for search in planned.searches))
        parts = self._scored_parts(host, (X, y, params))
        with (
            ledger.opened(self.checkpoint, seed, parts, self._is_clone) as stored,
            host.parallel() as parallel,
        ):
            if stored.seed != seed:
                planned = self._subsearches(stored.seed)
            runner = Runner(host, stored, parallel, options)
            with results_attached(partial(self._cut_off, host, runner, planned)):
                for index, (branches, budget) in enumerate(planned.searches):
                    noisy = unseeded(self.noisy)
                    problem = Problem(branches.space, budget=budget, noisy=noisy, measures=False)
                    engine = Engine(problem, self.method, stored.seed + index)
                    runner.run(index, engine, branches)
        host.report_failures(runner.trials)
        self._take_results(host, runner, planned)
        with results_attached(lambda error: self):
            host.choose_best()
            host.finish()
        return self

    def _options(self, callback: Any) -> SearchOptions:
        listed = callback if isinstance(callback, list | tuple) else [callback]
        callbacks = [] if callback is None else listed
        if not all(map(callable, callbacks)):
            raise TypeError(f"callback must be a callable or a list of them, got {callback!r}.")
        seconds = math.inf if self.timeout is None else within("timeout", self.timeout, "[0, inf]")
        return SearchOptions(
            batch_size=whole("n_points", self.n_points, 1),
            is_racing=one_of("racing", self.racing, (True, False)),
            is_timed=one_of("cost", self.cost, ("duration", None)) is not None,
            is_verbose=self.verbose > 0,
            deadline=time.monotonic() + seconds,
            callbacks=callbacks,
        )

    def _scored_parts(self, host: Host, data: Any) -> dict[str, Any]:
        """Return each thing on which the stored scores depend, by its name in errors."""
        metric = self.refit if isinstance(self.refit, str) else None
        return {
            "data": data,
            "folds": host.splits,
            "scoring": (self.scoring, metric, self.error_score, self.return_train_score),
            "search spaces": without_counts(self.search_spaces or self.param_distributions),
            "estimator parameters": host.estimator,
            "racing": bool(self.racing),
        }

    def _take_results(self, host: Host, runner: Runner, planned: Subsearches) -> None:
        for name in _OF_THE_REFIT:
            self.__dict__.pop(name, None)
        self._trails = runner.trails
        with warnings.catch_warnings():
            # A dropped candidate has no mean, which alone is no cause for a warning.
            if self.racing and all(map(has_finite_scores, runner.trials)):
                warnings.filterwarnings("ignore", "One or more of the")
            host.tabulate(runner.trials, has_train_ranks=planned.bayesian)

    def _cut_off(
        self, host: Host, runner: Runner, planned: Subsearches, error: BaseException
    ) -> Any:
        """Return this search with the candidates so far, or None if none has finished."""
        if not runner.trials:
            return None
        with warnings.catch_warnings(action="ignore"), suppress(Exception):
            self._take_results(host, runner, planned)
            if not callable(self.refit):
                host.choose_best()
        return self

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
        return sum(search.budget for search in self._subsearches(0).searches)

    def _subsearches(self, seed: int) -> Subsearches:
        if (self.search_spaces is None) == (self.param_distributions is None):
            raise ValueError("Give either search_spaces or param_distributions.")
        randomized = self.search_spaces is None
        given = self.param_distributions if randomized else self.search_spaces
        return subsearches(given, whole("n_iter", self.n_iter, 1), seed, randomized, self.noisy)
