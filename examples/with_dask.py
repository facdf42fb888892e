"""Keep every worker of a Dask cluster busy, with a checkpoint to resume from."""

import random
import time
from pathlib import Path

from dask.distributed import Client, LocalCluster

from mras_adapters import Optimizer, Real


def simulate(x: float, y: float) -> float:
    time.sleep(random.uniform(0.01, 0.1))
    return (x - 1) ** 2 + (y + 2) ** 2


if __name__ == "__main__":
    path = Path("search.mras")
    space = {"x": Real(-5, 5), "y": Real(-5, 5)}
    optimizer = Optimizer.load(path) if path.exists() else Optimizer(space, seed=0)
    with (
        LocalCluster(host="127.0.0.1", dashboard_address=None, n_workers=2) as cluster,
        Client(cluster) as client,
    ):
        optimizer.run(simulate, 60, workers=client, in_flight=2, checkpoint=path)
    print(f"Best value: {optimizer.best.value:.2f} after {len(optimizer.history)} results")
