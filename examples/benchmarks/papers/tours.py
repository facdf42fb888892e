"""Table 6 of the 2005 paper: asymmetric travelling salesman problems from TSPLIB."""

from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

from mras_adapters import MRAS
from mras_adapters.tsp import read_tsplib, solve_tsp

from ..common import cached, header, row, with_error
from .tables import PRINTED

# Each instance has the length of its shortest tour, and then the paper's number of tours, mean
# error and standard error. The errors are in percent.
INSTANCES = {
    "ftv33": (1286, 79_500, 2.3, 0.8),
    "ftv35": (1473, 102_000, 0.8, 0.2),
    "ftv38": (1530, 131_000, 0.8, 0.3),
    "p43": (5620, 102_000, 0.1, 0.025),
    "ry48p": (14422, 262_000, 1.2, 0.3),
    "ft53": (6905, 294_000, 2.9, 0.5),
    "ft70": (38673, 473_000, 1.7, 0.3),
}


def _run(distances: Any, method: Any, budget: int, seed: int) -> list[float]:
    tour = solve_tsp(distances, method, budget=budget, seed=seed)
    return [tour.length, tour.evaluations]


def table_6(folder: Path, runs: int, forms: list[str], tsplib: Path) -> None:
    header("Instance", "Paper", "As printed", "Repaired", "Repaired, r = 0", "Default")
    for name, (shortest, tours, error, standard_error) in INSTANCES.items():
        if not (tsplib / f"{name}.atsp").exists():
            row(name, "no file")
            continue
        distances = read_tsplib(tsplib / f"{name}.atsp")
        published = partial(
            MRAS.published,
            sample_size=1000,
            quantile=0.1,
            epsilon=1,
            stall_tolerance=0,
            max_sample_size=10 * len(distances) ** 2,
        )
        methods = {
            "printed": (published(min_elites=0, **PRINTED), 10**7),
            "repaired": (published(weight_floor=0.5), 10**7),
            "repaired-flat": (published(weight_floor=0.5, rate=0), 10**7),
            "default": (MRAS(), tours),
        }
        cells = []
        for form in methods:
            if form.removesuffix("-flat") not in forms:
                cells.append("")
                continue
            run = partial(_run, distances, *methods[form])
            found = cached(folder, f"2005.6.{name}.{form}", range(runs), run)
            errors = [100 * (length / shortest - 1) for length, _ in found]
            cells.append(f"{with_error(errors)}, {fmean(used for _, used in found):,.0f}")
        row(name, f"{error} ± {standard_error}, {tours:,}", *cells)
