"""Tune a model on a little data, then start from that study when more data arrives."""

import optuna
from sklearn.datasets import load_digits
from sklearn.model_selection import cross_val_score
from sklearn.svm import SVC

from mras_adapters import MRASSampler

X, y = load_digits(return_X_y=True)
optuna.logging.set_verbosity(optuna.logging.WARNING)


def tuned(sampler: MRASSampler, rows: int, trials: int) -> optuna.Study:
    def objective(trial: optuna.Trial) -> float:
        model = SVC(
            C=trial.suggest_float("C", 1e-4, 1e4, log=True),
            gamma=trial.suggest_float("gamma", 1e-9, 10, log=True),
            kernel=trial.suggest_categorical("kernel", ["rbf", "sigmoid"]),
        )
        return cross_val_score(model, X[:rows], y[:rows], cv=3).mean()

    study = optuna.create_study(sampler=sampler, direction="maximize")
    study.optimize(objective, n_trials=trials)
    return study


earlier = tuned(MRASSampler(seed=0), rows=250, trials=30)
for name, sampler in {
    "From nothing": MRASSampler(seed=1),
    "From the earlier study": MRASSampler(seed=1, source_trials=earlier.trials),
    "From good defaults": MRASSampler(seed=1, x0={"C": 1, "gamma": 1e-3}),
}.items():
    print(f"{name}: {tuned(sampler, rows=500, trials=5).best_value:.3f} after 5 trials")
