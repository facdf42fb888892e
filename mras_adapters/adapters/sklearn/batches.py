"""Runs many batches of candidates through a scikit-learn search that expects only one batch."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.exceptions import FitFailedWarning

from ..._common import Array

Params = dict[str, Any]


class SameSplits:
    """A splitter that shuffles only once, so that every candidate is scored on the same folds."""

    def __init__(self, splitter: Any) -> None:
        self._splitter = splitter
        self._splits: list[Any] | None = None

    def split(self, *data: Any, **params: Any) -> list[Any]:
        if self._splits is None:
            self._splits = list(self._splitter.split(*data, **params))
        return self._splits

    def get_n_splits(self, *data: Any, **params: Any) -> int:
        return len(self.split(*data, **params))


class _Numbered:
    """A callback context that numbers tasks across batches, where scikit-learn restarts at zero."""

    def __init__(self, context: Any) -> None:
        self._context, self._count = context, 0

    def subcontext(self, task_name: str, task_id: int) -> Any:
        self._count += 1
        return self._context.subcontext(task_name=task_name, task_id=self._count - 1)


class Batches:
    """Evaluates batches of candidates, and records even a batch in which every fit failed.

    scikit-learn mistakes such a batch for a search in which every fit failed, so it raises an error
    and records nothing.
    """

    def __init__(self, search: Any, evaluate: Callable[..., Any], context: Any) -> None:
        self._search, self._evaluate = search, evaluate
        self._options: dict[str, Any] = {}
        if hasattr(search.cv, "split"):  # A count or a list always gives the same folds.
            self._options["cv"] = SameSplits(search.cv)
        if context is not None:
            self._options["callback_ctx"] = _Numbered(context)
        # Each candidate that was tried, and whether scikit-learn recorded its fits.
        self._tried: list[tuple[Params, bool]] = []
        self._results: dict[str, Any] = {}
        self._error: ValueError | None = None

    def score(self, candidates: list[Params]) -> tuple[Array, Array]:
        """Return each candidate's mean score, and its mean seconds of fitting and scoring."""
        try:
            self._results = self._evaluate(candidates, **self._options)
        except ValueError as error:
            if self._search.error_score == "raise" or "fits failed" not in str(error):
                raise
            self._error = error
            warnings.warn(str(error), FitFailedWarning, stacklevel=2)
            self._tried += [(params, False) for params in candidates]
            return np.full(len(candidates), np.nan), np.full(len(candidates), np.nan)
        self._tried += [(params, True) for params in candidates]
        # With several metrics, the search optimizes the metric named by `refit`, or else the first.
        means = [key for key in self._results if key.startswith("mean_test_")]
        wanted = f"mean_test_{self._search.refit}"
        scores = self._results[wanted if wanted in means else means[0]]
        seconds = self._results["mean_fit_time"] + self._results["mean_score_time"]
        return np.array(scores[-len(candidates) :]), seconds[-len(candidates) :]

    def finish(self, formatted: Callable[..., dict[str, Any]], fits: Any) -> None:
        """Complete the search's results with the batches that failed, or raise if all failed.

        `fits` is a pair: the number of splits, and the fits that scikit-learn has recorded.
        `formatted` turns candidates and their fits into the entries of `cv_results_`.
        """
        if not self._results and self._error is not None:
            raise self._error
        (n_splits, out), error_score = fits, self._search.error_score
        recorded, failed = iter(out), {**out[0], "fit_time": 0.0, "score_time": 0.0}
        for key in failed.keys() & {"test_scores", "train_scores"}:
            several = isinstance(failed[key], dict)
            failed[key] = dict.fromkeys(failed[key], error_score) if several else error_score
        every = [
            next(recorded) if kept else failed for _, kept in self._tried for _ in range(n_splits)
        ]
        self._results.update(formatted([params for params, _ in self._tried], n_splits, every))
