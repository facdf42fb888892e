"""Cheap problems with several objectives, from pymoo and from COCO's bbob-biobj."""

from functools import cache
from typing import Any

import cocoex
import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems import get_problem

# A name ends in the problem's number of objectives, if that number can be chosen.
SUITES = {
    "tradeoffs": [
        *("zdt1", "zdt4", "dtlz1/3", "dtlz2/3", "wfg4/2", "wfg9/2", "welded_beam", "osy"),
        *(f"coco-{number}" for number in (2, 8, 28, 46)),
    ],
    "unseen-tradeoffs": [
        *("zdt3", "zdt6", "dtlz3/3", "dtlz7/3", "wfg2/2", "wfg6/3"),
        *("tnk", "truss2d", "carside", "mw3"),
        *(f"coco-{number}" for number in (5, 14, 21, 33, 42, 53)),
    ],
    "many-objectives": [
        "dtlz1/5",
        "dtlz2/5",
        "wfg4/5",
        "wfg9/5",
        "dtlz2/10",
        "dtlz7/10",
        "wfg6/10",
    ],
    "discrete-tradeoffs": ["tours", "flow shop", "knapsack", "grid"],
}


class Coco(Problem):
    def __init__(self, number: int) -> None:
        super().__init__(n_var=10, n_obj=2, xl=-5.0, xu=5.0)
        self.number = number

    def _evaluate(self, x: Any, out: Any, *args: Any, **options: Any) -> None:
        out["F"] = np.array([_coco(self.number)[1](row) for row in x])


@cache
def _coco(number: int) -> Any:
    """Return a suite and its only function, which works as long as the suite is kept."""
    options = f"dimensions:10 instance_indices:1 function_indices:{number}"
    suite = cocoex.Suite("bbob-biobj", "", options)
    return suite, suite[0]


class Discrete(Problem):
    """Two objectives of 30 bits, of an order of 30 items, or of 30 whole numbers up to 20."""

    def __init__(self, name: str) -> None:
        self.kind = {"knapsack": "bits", "grid": "integers"}.get(name, "order")
        high = {"bits": 1, "integers": 20, "order": 29}[self.kind]
        super().__init__(n_var=30, n_obj=2, n_ieq_constr=int(name == "knapsack"), xl=0, xu=high)
        self.task = name
        self.data = np.random.default_rng(0).random((5, 30))

    def _evaluate(self, x: Any, out: Any, *args: Any, **options: Any) -> None:
        x = x.astype(int)
        if self.task == "tours":  # A round trip has a length on each of two maps.
            legs = self.data[:4, x] - self.data[:4, np.roll(x, 1, axis=1)]
            out["F"] = np.hypot(legs[:2], legs[2:]).sum(axis=2).T
        elif self.task == "flow shop":  # These are the makespan and the total flow time.
            ends = np.zeros(x.shape)
            for times in self.data[:, x]:
                totals = times.cumsum(axis=1)
                ends = totals + np.maximum.accumulate(ends - totals + times, axis=1)
            out["F"] = np.column_stack([ends[:, -1], ends.sum(axis=1)])
        elif self.task == "knapsack":
            out["F"] = -x @ self.data[:2].T
            out["G"] = x @ self.data[2] - self.data[2].sum() / 3
        else:
            out["F"] = np.abs(x[:, None] - 20 * self.data[:2]) ** 1.5 @ self.data[2]


class Recorded(Problem):
    """A task that keeps the losses of every call. An infeasible point's losses are infinite."""

    def __init__(self, task: str) -> None:
        name, _, count = task.partition("/")
        if task in SUITES["discrete-tradeoffs"]:
            inner = Discrete(task)
        elif name.startswith("coco"):
            inner = Coco(int(name.removeprefix("coco-")))
        else:
            sizes = {"n_obj": int(count)} if count else {}
            if name.startswith("wfg"):
                sizes["n_var"] = max(2 * int(count) + 6, 12)
            inner = get_problem(name, **sizes)
        super().__init__(inner.n_var, inner.n_obj, inner.n_ieq_constr, xl=inner.xl, xu=inner.xu)
        self.inner = inner
        self.kind = getattr(inner, "kind", "reals")
        self.seen: list[np.ndarray] = []

    def outcome(self, x: Any) -> dict[str, Any]:
        losses, slacks = self.inner.evaluate(x, return_values_of=["F", "G"])
        self.seen.append(np.where((slacks > 0).any(axis=1, keepdims=True), np.inf, losses))
        return {"value": losses, "constraints": slacks}

    def _evaluate(self, x: Any, out: Any, *args: Any, **options: Any) -> None:
        out["F"], out["G"] = self.outcome(x).values()
