"""Run four processes on one Optuna study.

They all use the same seed, and communicate only through the study's storage.
"""

from multiprocessing import get_context

import optuna
from optuna.storages.journal import JournalFileBackend

from mras_adapters import MRASSampler


def open_study() -> optuna.Study:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    storage = optuna.storages.JournalStorage(JournalFileBackend("study.journal"))
    return optuna.create_study(
        study_name="shared", storage=storage, sampler=MRASSampler(seed=0), load_if_exists=True
    )


def objective(trial: optuna.Trial) -> float:
    return sum((trial.suggest_int(name, 0, 20) - 13) ** 2 for name in "abc")


def work() -> None:
    open_study().optimize(objective, n_trials=20)


if __name__ == "__main__":
    study = open_study()
    workers = [get_context("spawn").Process(target=work) for _ in range(4)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    print(f"Best value: {study.best_value} after {len(study.trials)} trials")
