"""Keep 200 evaluations running on a Dask cluster, with a checkpoint to resume from.

The simulation only sleeps, so threads on one machine can stand in for a cluster's 200 cores.
"""

import random
import time
from pathlib import Path

from dask.distributed import Client, LocalCluster

from mras_adapters import Optimizer, Real

AT_ONCE = 200
BUDGET = 3000


def simulate(**gains: float) -> float:
    time.sleep(random.uniform(0.1, 0.5))
    return sum(abs(gain - place / 2) for place, gain in enumerate(gains.values()))


if __name__ == "__main__":
    path = Path("search.mras")
    space = {f"gain{place}": Real(-5, 5) for place in range(6)}
    optimizer = Optimizer.load(path) if path.exists() else Optimizer(space, seed=0, budget=BUDGET)
    size = {"n_workers": 2, "threads_per_worker": AT_ONCE // 2}
    with (
        LocalCluster(host="127.0.0.1", dashboard_address=None, **size) as cluster,
        Client(cluster) as client,
    ):
        optimizer.run(simulate, BUDGET, workers=client, in_flight=AT_ONCE, checkpoint=path)
    print(f"Best value: {optimizer.best.value:.3f} after {len(optimizer.history)} results")
