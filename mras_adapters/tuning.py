"""The tuned constants of the self-setting searches, each with what it trades.

They are private. A benchmark varies them through `methods.base.tuned`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ModelTuning:
    """The opening's model."""

    sample_size: float  # times √n results compete to be elite: breadth against focus
    choice_step: float  # toward the elites' choices; the rest keeps every choice alive
    fading: float  # over n, the spread that the first model adds: escape against precision
    cell_floor: float  # least spread in grid cells: moves against repeats
    greed: float  # of the way from the elites' mean to the best: speed against averaging


@dataclass(frozen=True)
class OpeningTuning:
    # How long the opening lasts. It learns more from a result than the generations, at more CPU.
    length_per_dimension: int = 15
    least_length: int = 100
    most_length: int = 400  # also the length under noise
    screened_length: int = 2  # times longer, in a continuous space without noise
    discrete_length: int = 1000
    cheap_budget: int = 5  # a budget of so many lengths means that evaluations are cheap
    cheap_length: int = 20  # the least length then
    batches: int = 25  # in a budget: more learn more from each result, fewer fill more workers

    design_size: int = 10  # space-filling points, at most: coverage against a late start
    pool: int = 300  # results remembered: memory of the search against CPU
    best_share: float = 0.65  # of the results that stand for a pool, the best,
    far_share: float = 0.25  # and those far from any better one: local detail against memory

    # The model. With screening it only has to offer good points; without, to hit them.
    screened_model: ModelTuning = ModelTuning(4.5, 0.75, 5.0, 0.6, 0.0)
    plain_model: ModelTuning = ModelTuning(4.5, 0.75, 5.0, 0.4, 0.6)
    density_spread: float = 0.15  # of the log of 1 / density: correction against weight collapse
    density_floor: float = 0.05  # share of the first model in the points' own distribution
    widest_draw: float = 2.5  # times the model, for a free point: nearness against a random one

    # Candidates.
    candidates: int = 128  # from the model: a better choice against CPU
    from_mean: int = 40  # of those, the steps from its mean; the rest start at elites
    wide_candidates: int = 16  # from the first model: other valleys against CPU
    step_scale: float = 3.3  # the longest steps, in the model's deviations
    step_range: float = 8.0  # longest over shortest: precision against wasted candidates
    sparsity: float = 1.3  # higher changes more parameters at once
    refined: int = 4  # best candidates that get smaller steps of their own
    refinements: int = 20  # for each of them: precision against CPU
    refinement_scale: float = 0.4

    # Exploration multiplies the predicted deviation: novelty against gain.
    exploration: float = 1.9
    pruned_exploration: float = 1.8  # times more if all were pruned: a miss then costs little
    noisy_exploration: float = 0.8  # under declared noise, where every other ask is unscreened
    bold_exploration: float = 2.2  # times more in a bold ask,
    bold_steps: float = 2.0  # whose steps are so many times longer
    stall: tuple[int, int] = (8, 24)  # between so many results without a gain,
    boldness: tuple[float, float] = (0.0, 0.5)  # the share of bold asks grows thus
    least_gain: float = 0.003  # of the median's gap to the best: polish against moving on

    # Advice: an earlier study, or values believed good. Each is a quick start against a trap.
    lean: float = 0.9  # of the way from the first model to the advice's leaders
    advised_design: int = 4  # points from that model, in place of the design
    advised_candidates: int = 48  # steps from those leaders, among the others

    # The Gaussian process.
    window: int = 104  # results that it sees: accuracy against cubic CPU
    most_pending: int = 48  # that it allows for: spread against CPU
    refit_interval: int = 32  # results, at most, and
    fit_evaluations: int = 20  # of the likelihood: fresh, exact hyperparameters against CPU
    # Its priors: a narrow one is steady with few results, and a wide one learns more from many.
    lengthscale: float = 0.7  # times √d deviations of the first model
    choice_lengthscale: float = 0.8  # times that
    lengthscale_spread: float = 0.6  # of each one's logarithm, and
    shared_spread: float = 0.7  # of all together
    bend_spread: float = 0.6
    noise: tuple[float, float] = (-5.0, 3.0)  # mean and deviation of its logarithm
    declared_noise: tuple[float, float] = (-1.0, 2.0)
    roughness: tuple[float, float] = (-3.0, 2.0)  # of its log odds
    knee: tuple[float, float] = (0.5, 0.8)  # of its logarithm, in median gaps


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
    diagonal_from: int = 25  # dimensions, for every other large run: speed against correlations
    quick_share: float = 0.6  # evaluations in quick runs for each in large ones
    patience: int = 10  # generations without progress: slow valleys against waste
    patience_per_pace: int = 25  # more for each dimension per point of the population
    noisy_patience: int = 3  # before the population and the spread double
    hopeless_gap: float = 100.0  # a run ends this many times its own range behind the record
    same_valley: float = 1e-5  # or when its best ties the record, within this share of its range
    revisit_scale: float = 0.02  # first spreads of a run: at a point that an earlier one passed,
    quick_scale: float = 0.6  # of a quick run at most,
    quick_scale_range: float = 4.0  # and over this at least,
    large_scale: float = 0.5  # and of a large run
    large_offset: float = 0.3  # from the centre toward a random draw: variety against coverage
    widening: float = 4.0  # of open ranges after a run with no usable point
    wide_turn: int = 3  # one run in so many takes a tiny start for zero, and not for a scale


@dataclass(frozen=True)
class DescentTuning:
    # When descents run. Budgets count in iterations, each of one evaluation a parameter and one.
    most_dimensions: int = 300  # an iteration's cubic CPU against few evaluations
    least_budget: int = 25  # below it the opening does more with each result,
    least_budget_unscaled: int = 10  # or below this, if only the start shows the scales
    closing_budget: int = 15  # kept for the last descent: depth against a good start,
    closing_share: float = 0.67  # but at most this share of the budget
    wait: int = 20  # results a parameter before the first: a good valley against speed,
    constrained_wait: int = 2  # or so many under constraints, which stall the generations
    inviting_trust: float = 0.6  # in the generations' quadratic: smoothness against waiting
    roughness: float = 0.08  # most error of a wide slope: small valleys against missed smooth ones
    winning_share: float = 1.0  # evaluations for each of the generations', while descents lead,
    losing_share: float = 0.1  # and otherwise: many small valleys against the large one
    idle_descents: int = 8  # in a row before a search that they lead has converged

    # Where later ones begin: near valleys against far ones.
    sweep_share: float = 0.4  # of them are sweeps along the axes,
    hop_range: float = 8.0  # whose hops go from one first deviation down to this part of one;
    sweeps_after_gain: int = 10  # idle rounds in a row that end a sweep which has gained
    fair_gain: float = 0.03  # of its gain, or a hop is idle: last valleys against creeping
    near_share: float = 0.5  # of the others begin near the best point,
    near_range: float = 30.0  # at one first deviation down to this part of one
    factor_share: float = 0.8  # of them multiply the parameters of unknown scale,
    factor_spread: float = 1.5  # with this deviation of the logarithm,
    factor_range: float = 5.0  # down to this part of it

    # Surveys, which measure the curvature. Moves are the local shape against rounding.
    first_move: float = 1e-3  # of a parameter's size,
    least_size: float = 1e-100  # which is at least this share of its scale: reach against underflow
    longest_move: float = 0.3  # of its scale
    frame_move: float = 0.5  # in the generations' deviations
    frame_reach: float = 10.0  # such moves in a step where no bend shows
    survey_length: float = 0.01  # of the last step
    noise_move: float = 1e-9  # of a parameter's size, to measure the rounding error
    clear_bend: float = 1e4  # times that error, for a second difference to count
    survey_growth: float = 100.0  # of a move that shows no bend, and
    survey_rounds: int = 10  # how often: the range of scales against evaluations
    surveys: int = 4  # after failed steps, at most: hidden valleys against a rough function
    most_crossed: int = 20  # dimensions in which one measures every pair: valleys against cost
    flattest: float = 1e-6  # curvature that one can show, as a share of the axes' own

    # Iterations.
    probe: float = 1e-4  # of the last step: an exact slope against noise,
    longest_probe: float = 1e-5  # but at most this share of a parameter's scale
    first_step: float = 0.5  # in scales, where no curvature is known, and
    longest_step: float = 2.0  # at most: speed against leaping onto a plateau
    line_points: int = 10  # evaluations along one step, at most,
    line_tolerance: float = 0.3  # until its length is this near the best,
    line_growth: float = 5.0  # which grows so fast: fewer iterations against more points in each
    iterations: int = 150  # for each parameter, and five more: long valleys against waste
    good_share: float = 0.2  # of the model's step that must hold for full trust,
    memory: int = 8  # averaged over so many iterations;
    least_trust: float = 0.25  # below this the descent ends: kinks against waste
    hopeless: float = 100.0  # it also ends so many times its latest gains behind the record

    # Constraints.
    feasibility_iterations: int = 40  # toward a first feasible point: far starts against checks
    corrections: int = 12  # of a point that breaks one: long steps against checks
    overshoot: float = 0.01  # of the excess: fewer corrections against slack
