"""The mechanisms of the default search: how to turn each off, and the suites that it can touch.

A key of `off` is a name within `mras_adapters`, which `ablation` patches with the value.
"""

import math
from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

import numpy as np

from mras_adapters.minimum.evidence import Finding
from mras_adapters.results import ranking
from mras_adapters.search.local.sqp.constants import FLAT_TOLERANCE


class Mechanism(NamedTuple):
    suites: list[str]
    off: dict[str, Any]


def _no_points(*args: Any) -> Iterator[Any]:
    yield from ()


def _outcome(state: Any, *args: Any) -> Generator[Any, Any, Any]:
    yield from ()
    return state.result()


def _minimum(*args: Any) -> Generator[Any, Any, Any]:
    yield from ()
    return Finding.MINIMUM


def _prior_mode(posterior: Any, *args: Any) -> Any:
    return posterior.unpacked(np.zeros(len(posterior._mean)))


def _no_forecasts(results: Any) -> tuple[Any, Any]:
    scores = ranking.scores(results)
    results = results.copy()
    results.losses[results.progress < math.inf] = math.nan
    return results, scores


def _first_model_draws(screening: Any, elites: Any) -> Any:
    return elites._space.to_points(elites._prior.sample(screening._rng, 200))


def _no_prediction(model: Any, changes: Any) -> tuple[Any, Any]:
    return np.zeros(len(changes[0])), np.zeros(len(changes[0]))


def _positive_weights(generation: Any, *args: Any) -> tuple[Any, float]:
    return np.pad(generation.weights, (0, len(generation.steps) - len(generation.weights))), 1.0


_B = "search.bayes.constants."
_C = "search.strategies.cma.constants."
_D = "search.strategies.de.constants."
_G = "search.surrogates.constants."
_L = "search.local.sqp.constants."
_N = "search.strategies.nes.constants."
_P = "search.strategies.cma.run.CMARun."
_Q = "search.local.sqp.iterations."
_S = "search.bayes.screening.Screening."
_NOISY = ["noisy-functions", "simulation"]
_V = "minimum.verification._Test."
_TUNING = ["tabular+yahpo", "bbob+mixint"]

MECHANISMS = {
    # The method's own parts.
    "model": Mechanism(_TUNING, {_S + "_candidates": _first_model_draws}),
    "density": Mechanism([*_TUNING, "long-runs"], {"methods.base.per_density": lambda *args: 0}),
    # Bayesian optimization.
    "likelihood": Mechanism(_TUNING, {"search.surrogates.likelihood.Posterior.mode": _prior_mode}),
    "roughness": Mechanism(_TUNING, {_G + "LOG_ROUGHNESS": -40.0}),
    "warping": Mechanism(_TUNING, {_G + "LOG_OFFSET": 15.0}),
    "exploration": Mechanism(_TUNING, {_B + "EXPLORATION": 1.0}),
    "fading": Mechanism(_TUNING, {_B + "FADING": 1e-6}),
    "step-range": Mechanism(_TUNING, {_B + "STEP_SCALE": 1.5, _B + "STEP_RANGE": 1.0}),
    "few-changes": Mechanism(_TUNING, {_B + "FEW_CHANGES": 0.0}),
    "other-starts": Mechanism(["bbob+mixint", "fronts", "warm"], {_B + "OTHER_STARTS": 10**6}),
    "believer": Mechanism(
        ["8-workers"], {"search.bayes.acquisition.ExpectedImprovement.believe": lambda *args: None}
    ),
    "coverage": Mechanism(["branches"], {_S + "_settled": lambda self, elites: self._fixed}),
    "conditions": Mechanism(
        ["branches"],
        {"search.surrogates.archive.learned_conditions": lambda space, _: space.conditions},
    ),
    "forecasts": Mechanism(
        ["pruned"], {"search.surrogates.archive._with_forecasts": _no_forecasts}
    ),
    "pruned-exploration": Mechanism(["pruned"], {_B + "PRUNED_EXPLORATION": 1.0}),
    "front-ends": Mechanism(["fronts"], {_B + "END_SHARE": 0.0}),
    "front-extent": Mechanism(["fronts"], {_B + "LEAST_EXTENT": 1e-9}),
    "far-reference": Mechanism(["fronts"], {_B + "REFERENCE_GAP": 0.03}),
    "redraws": Mechanism(["fronts"], {"search.bayes.elites.Elites.redrawn": lambda *args: args[1]}),
    "price": Mechanism(["clock"], {"search.bayes.merit.Merit._price": lambda *args: None}),
    "shortening": Mechanism(["long-runs", "papers"], {"search.plan.CHEAP_BUDGET": math.inf}),
    # Known constraints.
    "tries": Mechanism(["curved"], {"space.region.Region.first_allowed": lambda *args: 0}),
    # CMA-ES.
    "surrogate-generations": Mechanism(["long-runs", "far"], {_C + "SURROGATE_GENERATIONS": 0}),
    "injection": Mechanism(
        ["long-runs", "far"], {"search.strategies.cma.quadratic.Quadratic.minima": lambda *args: []}
    ),
    "small-restarts": Mechanism(["long-runs", "unscreened"], {_C + "SMALL_SCALE": 0.6}),
    "growth": Mechanism(["pinter-20", "rugged"], {_C + "GROWTH": 1}),
    "early-ends": Mechanism(["stops"], {_C + "HOPELESS_GAP": math.inf}),
    "negative-weights": Mechanism(
        ["long-runs", "unscreened"],
        {"search.strategies.cma.update._active_weights": _positive_weights},
    ),
    "mirrored-draws": Mechanism(["wide"], {_C + "MIRRORED_FROM": math.inf}),
    "first-floor": Mechanism(["wide"], {_B + "FASTEST_SHRINKING": math.inf}),
    "mean": Mechanism(["wide", "parallel"], {_P + "_inject_mean": lambda *args: None}),
    "rounds": Mechanism(
        ["parallel"], {"search.rounds.Rounds.read": lambda self, results, _: len(results)}
    ),
    "strict-selection": Mechanism(["parallel"], {_C + "ELITE_GROWTH": 1.0}),
    "several-minima": Mechanism(["parallel"], {_C + "RADII": (1.0,)}),
    "cell-floor": Mechanism(["long-integers", "unscreened-integers"], {_C + "CELL_FLOOR": 0.0}),
    # Differential evolution.
    "evolution": Mechanism(["missions", "large-budgets"], {"search.turns.LEAST_WAIT": math.inf}),
    "mutants": Mechanism(["missions", "tradeoffs"], {_D + "MUTANTS": 0.0}),
    "survey": Mechanism(
        ["single-basins"], {"search.strategies.de.survey._hills": lambda losses: 2}
    ),
    "polish": Mechanism(
        ["missions"], {"search.local.scheduler.LocalScheduler.polish": lambda *args: None}
    ),
    # Annealing.
    "screened-moves": Mechanism(
        ["orders", "choices"],
        {"search.strategies.annealing.regression.MoveRegression.predict": _no_prediction},
    ),
    # Noise.
    "averaging": Mechanism(_NOISY, {_N + "AVERAGED_SHARE": 0.0}),
    "agreement": Mechanism(["noisy-far", *_NOISY], {_N + "PATH_GAIN": 0.0}),
    "near-bounds": Mechanism(["simulation"], {_N + "LEAST_NEAR_BOUND": 1.0}),
    "flatness": Mechanism(["drowned", *_NOISY], {_N + "CLEAR_CURVATURE": math.inf}),
    "stale-steps": Mechanism(["noisy-in-flight"], {_N + "STALE_STEP": 1.0}),
    "finalists": Mechanism(
        ["simulation", "noise"], {"search.measured.constants.REPLACING_ERRORS": math.inf}
    ),
    # Local search.
    "local-search": Mechanism(["long-runs", "fits"], {"search.local.scheduler.MOST_DIMENSIONS": 0}),
    "hopping": Mechanism(
        ["long-runs", "papers", "constrained"], {"search.local.scheduler.hop_far": _no_points}
    ),
    "axis-hops": Mechanism(
        ["long-runs", "papers"], {"search.local.scheduler.hop_along_axes": _no_points}
    ),
    "side-by-side": Mechanism(["long-runs", "papers"], {"search.local.scheduler._MOST_WIDTH": 1}),
    "slope-test": Mechanism(["noisy-local", "long-runs"], {_L + "SLOPE_MISS": math.inf}),
    "multistart": Mechanism(["stops"], {"search.local.constants.MULTISTART_SHARE": 0.0}),
    "noise-estimate": Mechanism(["noisy-local"], {_Q + "estimate_noise": _no_points}),
    "hessian": Mechanism(["noisy-local"], {_Q + "estimate_hessian": _no_points}),
    "perturbation": Mechanism(["false-minima"], {"search.local.sqp.search.past_saddles": _outcome}),
    "certificate": Mechanism(["loose"], {_L + "MOST_CERTIFIED": 0}),
    "flat-descent": Mechanism(
        ["loose"], {"search.local.sqp.saddles._flat_share": lambda *args: FLAT_TOLERANCE}
    ),
    "concavity": Mechanism(["loose-fits"], {"minimum.axes._is_concave": lambda *args: False}),
    "gradient-sampling": Mechanism(["false-minima"], {_V + "_test_kink": _minimum}),
    "rescaling": Mechanism(["bad-scales"], {_V + "_rescale": lambda *args: False}),
    "magnitudes": Mechanism(["bad-scales"], {_V + "_shrink": _no_points}),
    "huge-ranges": Mechanism(["bad-scales"], {"space.coordinates._HUGE_RANGE": math.inf}),
}
