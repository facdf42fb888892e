"""Use Optuna to find the forests with the best trade-offs between accuracy and size."""

import optuna
from sklearn.datasets import load_digits
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.model_selection import train_test_split

from mras_adapters import MRASSampler

train_x, test_x, train_y, test_y = train_test_split(*load_digits(return_X_y=True), random_state=0)


def accuracy_and_size(trial: optuna.Trial) -> tuple[float, int]:
    trees, depth = trial.suggest_int("trees", 1, 40, log=True), trial.suggest_int("depth", 2, 14)
    forest = ExtraTreesClassifier(trees, max_depth=depth, random_state=0).fit(train_x, train_y)
    return forest.score(test_x, test_y), sum(tree.tree_.node_count for tree in forest)


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(directions=["maximize", "minimize"], sampler=MRASSampler(seed=0))
study.optimize(accuracy_and_size, n_trials=40)
for trial in sorted(study.best_trials, key=lambda trial: trial.values):
    (accuracy, nodes), (trees, depth) = trial.values, trial.params.values()
    print(f"Accuracy {accuracy:.3f} with {nodes:6,.0f} nodes: {trees} trees of depth {depth}")
