"""The tuned constants of the self-setting searches, each with what it trades.

They are private. A benchmark varies them through `methods.base.tuned`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class OpeningTuning:
    # How long the opening lasts. It learns more from a result than the generations, at more CPU.
    length_per_dimension: int = 15
    least_length: int = 100
    most_length: int = 400  # also the length under noise
    discrete_length: int = 1000
    cheap_budget: int = 5  # a budget of so many lengths means that evaluations are cheap
    cheap_length: int = 20  # the least length then
    batches: int = 25  # in a budget: more learn more from each result, fewer fill more workers

    design_size: int = 10  # space-filling points, at most: coverage against a late start
    pool: int = 300  # results remembered: memory of the search against CPU

    # The model.
    sample_size: float = 6.0  # times √n results compete to be elite: breadth against focus
    density_spread: float = 0.15  # of the log of 1 / density: correction against weight collapse
    density_step: float = 0.95  # from the first model toward the points' own distribution
    choice_step: float = 0.75  # toward the elites' choices; the rest keeps every choice alive
    roundness: float = 0.3  # share of the mean variance in each: caution against a learned shape
    fading: float = 7.0  # over n, the spread that the first model adds: escape against precision
    cell_floor: float = 0.6  # least spread in grid cells: moves against repeats

    # Screening.
    candidates: int = 192  # from the model: a better choice against CPU
    from_mean: int = 96  # of those, the steps from its mean; the rest start at elites
    wide_candidates: int = 24  # from the first model: other valleys against CPU
    step_scale: float = 3.0  # the longest steps, in the model's deviations
    step_range: float = 16.0  # longest over shortest: precision against wasted candidates
    sparsity: float = 1.5  # higher changes more parameters at once
    rebound: float = 1.5  # of a step that leaves the box, the share taken back
    refined: int = 4  # best candidates that get smaller steps of their own
    refinements: int = 20  # for each of them: precision against CPU
    refinement_scale: float = 0.4
    window: int = 100  # results that the surrogate sees: accuracy against cubic CPU
    most_pending: int = 48  # that the surrogate allows for: spread against CPU
    exploration: float = 0.8  # multiplies the predicted deviation: novelty against gain


@dataclass(frozen=True)
class GenerationTuning:
    density_spread: float = 0.15  # of the log of 1 / density: correction against weight collapse
    cell_floor: float = 0.2  # least spread in grid cells: moves against repeats

    # Screening. Trust is a running rank correlation of predictions and results.
    rehearsals: int = 8  # at full trust, and none at a half: speed against a false lead
    first_trust: float = 0.4  # below a half, so that rehearsals must be earned
    useful_trust: float = 0.3  # above it, the surrogate is worth frequent fits
    fits_if_useful: int = 20  # in a window of results: freshness against CPU
    fits_otherwise: int = 7
    injection_radius: float = 1.4  # times √d deviations: long strides against false minima

    # Restarts.
    growth: int = 3  # of the population in each large run: global view against cost
    most_population: int = 4096
    quick_share: float = 0.6  # evaluations in quick runs for each in large ones
    patience: int = 10  # generations without progress: slow valleys against waste
    patience_per_pace: int = 25  # more for each dimension per point of the population
    noisy_patience: int = 3  # before the population and the spread double
    hopeless_gap: float = 100.0  # a run ends this many times its own range behind the record
    revisit_scale: float = 0.02  # first spreads of a run: at a point that an earlier one passed,
    quick_scale: float = 0.6  # of a quick run at most,
    quick_scale_range: float = 4.0  # and over this at least,
    large_scale: float = 0.5  # and of a large run
    large_offset: float = 0.3  # from the centre toward a random draw: variety against coverage
    widening: float = 4.0  # of open ranges after a run with no usable point
