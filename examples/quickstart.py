"""Tune a small neural network on handwritten digits, with Optuna's default sampler and MRAS."""

import warnings

import optuna
from sklearn.datasets import load_digits
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier

from mras_adapters import MRASSampler

images, labels = load_digits(return_X_y=True)
train_x, test_x, train_y, test_y = train_test_split(images / 16, labels, random_state=0)
warnings.simplefilter("ignore", ConvergenceWarning)  # five epochs keep the example quick
optuna.logging.set_verbosity(optuna.logging.WARNING)


def validation_loss(trial: optuna.Trial) -> float:
    network = MLPClassifier(
        hidden_layer_sizes=trial.suggest_int("units", 4, 256, log=True),
        activation=trial.suggest_categorical("activation", ["relu", "tanh", "logistic"]),
        learning_rate_init=trial.suggest_float("learning rate", 1e-5, 1, log=True),
        alpha=trial.suggest_float("weight decay", 1e-6, 10, log=True),
        batch_size=trial.suggest_int("batch size", 32, 512, log=True),
        max_iter=5,
        random_state=0,
    )
    return log_loss(test_y, network.fit(train_x, train_y).predict_proba(test_x))


samplers = {
    "Optuna's default": optuna.samplers.TPESampler(seed=0),
    "MRASSampler": MRASSampler(seed=0),  # the one line to change
}
studies = {name: optuna.create_study(sampler=sampler) for name, sampler in samplers.items()}
for study in studies.values():
    study.optimize(validation_loss, n_trials=40, show_progress_bar=True)
print("The least validation loss in 40 trials. This is one run each; other seeds differ.")
for name, study in studies.items():
    print(f"{name:>16}: {study.best_value:.4f}")
print("MRASSampler chose", studies["MRASSampler"].best_params)
