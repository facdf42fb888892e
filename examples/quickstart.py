"""Tune a support vector classifier on handwritten digits, by Optuna's default and by MRAS."""

import optuna
from sklearn.datasets import load_digits
from sklearn.model_selection import cross_val_score
from sklearn.svm import SVC

from mras_adapters import MRASSampler

images, labels = load_digits(return_X_y=True)


def accuracy(trial: optuna.Trial) -> float:
    kernel = trial.suggest_categorical("kernel", ["rbf", "poly"])
    model = SVC(
        kernel=kernel,
        C=trial.suggest_float("C", 1e-2, 1e3, log=True),
        gamma=trial.suggest_float("gamma", 1e-5, 1e-1, log=True),
        degree=trial.suggest_int("degree", 1, 5) if kernel == "poly" else 3,
    )
    return cross_val_score(model, images[:900], labels[:900], cv=3).mean()


optuna.logging.set_verbosity(optuna.logging.WARNING)
samplers = {
    "Optuna's default:": optuna.samplers.TPESampler(seed=0),
    "MRASSampler:": MRASSampler(seed=0),  # the one line to change
}
for name, sampler in samplers.items():
    study = optuna.create_study(direction="maximize", sampler=sampler)
    study.optimize(accuracy, n_trials=60, show_progress_bar=True)
    print(f"{name:17} accuracy {study.best_value:.4f} with {study.best_params}")
