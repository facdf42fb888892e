"""YAHPO Gym's surrogates of real training runs (Pfisterer and others, 2022), as Optuna objectives.

Download its data, version 1.0.2, and name the folder in the environment variable YAHPO_DATA. The
learning curves are LCBench's (Zimmer and others).
"""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from optuna import Trial, TrialPruned

EPOCHS = 52
NETWORKS = [f"lcbench/{n}" for n in (3945, 126026, 167149, 167181, 167200, 168331, 168910, 189866)]
BOOSTERS = [f"rbv2_xgboost/{n}" for n in (11, 31, 54, 188, 1049, 1475, 4538, 40498, 41143)]
TREES = [f"rbv2_rpart/{n}" for n in (23, 1067, 41146)]
_REPORTED_EPOCHS = (1, 2, 3, 4, 6, 9, 13, 19, 27, 39)


class Layout(NamedTuple):
    """The inputs and the outputs of one scenario's surrogate network.

    Attributes:
        choices: The names of the categorical inputs, in order. The first input names the data set.
        numbers: The names of the numeric inputs, in order. An unused number is passed as 0.
        full_fidelity: The inputs that are fixed so that they describe a full training.
        accuracy, seconds: The columns of the accuracy and the training time among the outputs.
    """

    choices: str
    numbers: str
    full_fidelity: dict[str, float]
    accuracy: int
    seconds: int


_ALL_DATA = {"trainsize": 1.0, "repl": 10.0}
LAYOUTS = {
    "lcbench": Layout(
        "OpenML_task_id",
        "epoch batch_size learning_rate momentum weight_decay num_layers max_units max_dropout",
        {"epoch": EPOCHS},
        1,
        0,
    ),
    "rbv2_xgboost": Layout(
        "task_id booster num.impute.selected.cpo",
        "nrounds eta gamma lambda alpha subsample max_depth min_child_weight colsample_bytree "
        "colsample_bylevel rate_drop skip_drop trainsize repl",
        _ALL_DATA,
        0,
        6,
    ),
    "rbv2_rpart": Layout(
        "task_id num.impute.selected.cpo",
        "cp maxdepth minbucket minsplit trainsize repl",
        _ALL_DATA,
        0,
        6,
    ),
}


@cache
class Scenario:
    def __init__(self, name: str) -> None:
        import onnxruntime

        folder = Path(os.environ.get("YAHPO_DATA", "yahpo_data"), name)
        if not folder.is_dir():
            raise SystemExit(f"There is no {folder}. Set YAHPO_DATA to YAHPO Gym's data folder.")
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 3
        self._network = onnxruntime.InferenceSession(folder / "model.onnx", options)
        self._layout, self._codes = (
            LAYOUTS[name],
            json.loads((folder / "encoding.json").read_text()),
        )
        space = json.loads((folder / "config_space.json").read_text())
        self._data_key = self._layout.choices.split()[0]
        fixed = {self._data_key, *self._layout.full_fidelity}
        self._parameters = {
            p["name"]: p for p in space["hyperparameters"] if p["name"] not in fixed
        }
        self._conditions = {
            rule["child"]: (rule["parent"], rule.get("values") or [rule["value"]])
            for rule in space["conditions"]
        }

    def suggest(self, trial: Trial) -> dict[str, Any]:
        params: dict[str, Any] = {}
        for name, item in self._parameters.items():
            parent, values = self._conditions.get(name, (None, [None]))
            if params.get(parent) not in values:
                continue
            if item["type"] == "categorical":
                params[name] = trial.suggest_categorical(name, item["choices"])
            else:
                ask = trial.suggest_int if item["type"] == "uniform_int" else trial.suggest_float
                params[name] = ask(name, item["lower"], item["upper"], log=item["log"])
        return params

    def losses(self, data_set: str, settings: Sequence[Mapping[str, Any]]) -> list[float]:
        """Return the negated accuracy of each setting."""
        return (-self.outputs(data_set, settings)[:, self._layout.accuracy]).tolist()

    def outputs(self, data_set: str, settings: Sequence[Mapping[str, Any]]) -> np.ndarray:
        layout = self._layout
        rows = [{**layout.full_fidelity, self._data_key: data_set, **item} for item in settings]
        codes = [[self._codes[n][row[n]] for n in layout.choices.split()] for row in rows]
        numbers = [[row.get(n, 0) for n in layout.numbers.split()] for row in rows]
        names = [item.name for item in self._network.get_inputs()]
        arrays = np.array(codes, np.int32), np.array(numbers, np.float32)
        return self._network.run(None, dict(zip(names, arrays, strict=True)))[0]


def objective(name: str, data_set: str) -> Callable[[Trial], float]:
    """Return an objective that gives the negated accuracy.

    The objective keeps the training time as the trial's "work" attribute.
    """
    source = Scenario(name)

    def evaluate(trial: Trial) -> float:
        outputs = source.outputs(data_set, [source.suggest(trial)])[0].tolist()
        trial.set_user_attr("work", outputs[LAYOUTS[name].seconds])
        return -outputs[LAYOUTS[name].accuracy]

    return evaluate


def pruned_objective(data_set: str) -> Callable[[Trial], float]:
    """Return an LCBench objective that reports its learning curve, so that it can be pruned."""
    source = Scenario("lcbench")

    def evaluate(trial: Trial) -> float:
        params = source.suggest(trial)
        curve = source.losses(data_set, [{**params, "epoch": e + 1} for e in range(EPOCHS)])
        for epoch in _REPORTED_EPOCHS:
            trial.report(curve[epoch - 1], epoch)
            if trial.should_prune():
                raise TrialPruned
        return curve[-1]

    return evaluate
