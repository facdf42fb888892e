"""MRAS₀ and annealing adaptive search, computed exactly on a small grid.

Both algorithms define a sequence of reference distributions over all points, which MRAS₁ and MARS
only estimate from samples. The plot shows each reference distribution with the model that is
fitted to it. The model is two independent categorical distributions, one for each coordinate.
"""

from collections.abc import Iterator

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

Grid = NDArray[np.float64]

SIZE = 9
_I, _J = np.indices((SIZE, SIZE))
# A wide valley around (2, 2), and a deeper, narrow one at (7, 6).
LOSS = np.minimum(
    1 + 0.21 * (_I - 2) ** 2 + 0.17 * (_J - 2) ** 2, 0.9 * (_I - 7) ** 2 + 0.7 * (_J - 6) ** 2
)
UNIFORM = np.full(LOSS.shape, 1 / LOSS.size)


def project(reference: Grid) -> Grid:
    """Return the model nearest in Kullback-Leibler divergence: the product of the marginals."""
    return np.outer(reference.sum(axis=1), reference.sum(axis=0))


def mras_0(quantile: float = 0.4, rate: float = 1.0) -> Iterator[tuple[Grid, Grid]]:
    """Yield each iteration's reference distribution and model, for S(y) = exp(-rate y)."""
    model, threshold, tilt = UNIFORM, np.inf, np.ones(LOSS.shape)
    while True:
        reached = [level for level in np.unique(LOSS) if model[level >= LOSS].sum() >= quantile]
        threshold = min(threshold, reached[0])
        reference = tilt * (threshold >= LOSS)
        reference /= reference.sum()
        model, tilt = project(reference), tilt * np.exp(-rate * LOSS)
        yield reference, model


def annealing(first_temperature: float = 2.0) -> Iterator[tuple[Grid, Grid]]:
    """Yield the Boltzmann distribution at temperature T / k for k = 1, 2, ..., and its model."""
    tilt = np.ones(LOSS.shape)
    while True:
        tilt = tilt * np.exp(-LOSS / first_temperature)
        yield tilt / tilt.sum(), project(tilt / tilt.sum())


def main() -> None:
    shown = (1, 2, 4, 8)
    figure, axes = plt.subplots(4, len(shown), figsize=(9, 8.3), layout="constrained")
    for rows, name, run in ((axes[:2], "MRAS₀", mras_0()), (axes[2:], "Annealing", annealing())):
        steps = [next(run) for _ in range(shown[-1])]
        for column, k in zip(rows.T, shown, strict=True):
            column[0].set_title(f"iteration {k}")
            for ax, grid in zip(column, steps[k - 1], strict=True):
                image = ax.imshow(grid / grid.max(), cmap="Blues", vmin=0)
                (optimum,) = ax.plot(6, 7, "r+")
                ax.set(xticks=[], yticks=[])
        rows[0, 0].set_ylabel(f"{name}: reference")
        rows[1, 0].set_ylabel(f"{name}: model")
        print(f"{name}: the model gives the optimum {steps[-1][1][7, 6]:.0%} at iteration {k}")
    figure.colorbar(
        image, ax=axes, shrink=0.5, label="probability, as a share of the panel's greatest"
    )
    figure.legend([optimum], ["the optimum"], loc="outside lower center")
    figure.savefig("idealised.png", dpi=80)


if __name__ == "__main__":
    main()
