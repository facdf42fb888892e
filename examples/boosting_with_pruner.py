"""Tune LightGBM with a pruner, and let the sampler try the quick settings first."""

import lightgbm
import optuna
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import train_test_split

from mras_adapters import MRASSampler

features, labels = load_breast_cancer(return_X_y=True)
train_x, valid_x, train_y, valid_y = train_test_split(features, labels, random_state=0)
optuna.logging.set_verbosity(optuna.logging.WARNING)


def validation_loss(trial: optuna.Trial) -> float:
    params = {
        "learning_rate": trial.suggest_float("learning rate", 1e-3, 0.5, log=True),
        "num_leaves": trial.suggest_int("leaves", 2, 64, log=True),
        "min_child_samples": trial.suggest_int("least rows", 5, 100),
        "feature_fraction": trial.suggest_float("share of features", 0.2, 1),
    }
    losses = []

    def report(state: lightgbm.callback.CallbackEnv) -> None:
        losses.append(state.evaluation_result_list[0][2])
        if state.iteration % 10 == 9:
            trial.report(losses[-1], state.iteration)
            if trial.should_prune():
                raise optuna.TrialPruned

    lightgbm.train(
        params | {"objective": "binary", "verbosity": -1, "num_threads": 1},
        lightgbm.Dataset(train_x, train_y),
        num_boost_round=trial.suggest_int("trees", 20, 300, log=True),
        valid_sets=[lightgbm.Dataset(valid_x, valid_y)],
        callbacks=[report],
    )
    return losses[-1]


sampler = MRASSampler(seed=0, cost="duration")
study = optuna.create_study(sampler=sampler, pruner=optuna.pruners.MedianPruner())
study.optimize(validation_loss, n_trials=40)
pruned = study.get_trials(states=[optuna.trial.TrialState.PRUNED])
print(f"Best validation loss: {study.best_value:.3f}, with {len(pruned)} of 40 trials pruned")
print(study.best_params)
