"""With large samples, the Monte Carlo updates approach the exact ones."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from mras_adapters import MARS, MRAS, Categorical
from mras_adapters.engine import Engine
from mras_adapters.problem import Problem
from mras_adapters.space.space import Space

EXACT = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "idealised.py"))


def distances(method, exact, size, seed):
    """Return the sampled model's largest distance from the exact model over two iterations.

    The distance is the total variation.
    """
    axis = Categorical(range(EXACT["SIZE"]))
    engine, found = Engine(Problem(Space({"i": axis, "j": axis})), method, seed=seed), []
    for _ in range(2):
        results = engine.ask(size)
        results.losses[:, 0] = EXACT["LOSS"][tuple(results.points.astype(int).T)]
        engine.tell(results)
        model = np.outer(*engine.update().model.parts[0][1].probabilities.reshape(2, -1))
        found.append(np.abs(model - next(exact)[1]).sum() / 2)
    return max(found)


def mras(size):
    options = {"quantile": 0.4, "rate": 1, "smoothing": 1, "mixing": 1e-4, "weight_floor": 0}
    return MRAS.published(sample_size=size, max_sample_size=size, **options), EXACT["mras_0"]()


def mars(size):
    method = MARS.published(sample_size=size, step_size=1, schedule=lambda k, best: 2 / k)
    return method, EXACT["annealing"]()


@pytest.mark.parametrize("pair", [mras, mars])
def test_the_sampled_update_approaches_the_exact_one(pair):
    small, large = (
        np.median([distances(*pair(size), size, seed) for seed in range(5)])
        for size in (200, 200_000)
    )
    assert large < 0.01
    assert large < small / 10
