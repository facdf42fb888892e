"""Win rates against TPE under Optuna's pruners, on LCBench's learning curves. See yahpo.py.

A pruned trial is cheap, so the samplers are compared at two moments: after 100 trials, and after as
many epochs as 25 full trainings take.
"""

from argparse import ArgumentParser
from functools import partial
from statistics import fmean

import optuna

from ..common import cached, header, own_seed, quietly, row, win_rate, with_error
from ..peers.samplers import PEERS, SAMPLERS
from ..problems import yahpo

PRUNERS = {
    "median": optuna.pruners.MedianPruner,
    "hyperband": partial(optuna.pruners.HyperbandPruner, 1, yahpo.EPOCHS),
}
TRIALS, EPOCHS, MOST_TRIALS = 100, 25 * yahpo.EPOCHS, 300


def play(sampler: str, pruner: str, data_set: str, seed: int) -> dict[str, float]:
    study = optuna.create_study(
        sampler=SAMPLERS[sampler](seed=own_seed(data_set, seed)),
        pruner=PRUNERS[pruner](),
        study_name=f"{data_set} {seed}",  # Hyperband draws its brackets from the name
    )
    found, epochs = {}, []

    def note(study: optuna.Study, trial: optuna.trial.FrozenTrial) -> None:
        epochs.append(trial.last_step if trial.state.name == "PRUNED" else yahpo.EPOCHS)
        if len(epochs) == TRIALS:
            found.update(trials=study.best_value, trainings=sum(epochs) / yahpo.EPOCHS)
        if sum(epochs) >= EPOCHS or len(epochs) == MOST_TRIALS:
            found.setdefault("epochs", study.best_value)
        if len(found) == 3:
            study.stop()

    study.optimize(yahpo.pruned_objective(data_set), MOST_TRIALS, callbacks=[note])
    return found


def main(cli: ArgumentParser) -> None:
    cli.add_argument("--sampler", choices=sorted(SAMPLERS.keys() - {"tpe"}), default="mras")
    cli.add_argument("--seeds", type=int, default=8)
    args = cli.parse_args()
    quietly()
    header("Pruner", "Equal trials", "Equal epochs", "Trainings that 100 trials cost: ours, TPE's")
    for pruner in PRUNERS:
        runs = {args.sampler: [], "tpe": []}
        for sampler, found in runs.items():
            for data_set in (task.split("/")[1] for task in yahpo.NETWORKS):
                name, run = (
                    f"{data_set}.{pruner}.{sampler}",
                    partial(play, sampler, pruner, data_set),
                )
                found.append(
                    cached(args.results / "pruning", name, range(args.seeds), run, sampler in PEERS)
                )
        cells = []
        for measure in ("trials", "epochs"):
            own, peer = ([[r[measure] for r in task] for task in side] for side in runs.values())
            cells.append(with_error(list(map(win_rate, own, peer))))
        costs = (fmean(r["trainings"] for task in side for r in task) for side in runs.values())
        row(pruner, *cells, ", ".join(f"{cost:.0f}" for cost in costs))
