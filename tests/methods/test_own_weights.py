"""The option `weights` of the published forms, and the saving of a user's own method."""

import numpy as np
import pytest

from mras_adapters import CE, MARS, MRAS, Optimizer, Real

SPACE = {"x": Real(-3, 3, size=2)}
FORMS = [MRAS.published, CE.published, MARS.published]


def points(method, sign):
    direction = "minimize" if sign > 0 else "maximize"
    optimizer = Optimizer(SPACE, method, direction=direction, seed=3)
    optimizer.run(lambda x: sign * (1 + ((x - 1) ** 2).sum()), 240)
    return np.array([result.params["x"] for result in optimizer.history])


def papers_weights(form, sign):
    bests = []

    def boltzmann(values, log_densities, k):
        bests.append((sign * values).min())
        temperature = 1e-5 + abs(min(bests)) / (1 + (k + 1) ** 0.6)
        return -sign * values / temperature - log_densities

    return {
        MRAS.published: lambda values, log_densities, k: -0.1 * k * sign * values - log_densities,
        CE.published: lambda values, log_densities, k: np.zeros(len(values)),
        MARS.published: boltzmann,
    }[form]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("form", FORMS)
def test_the_papers_formula_gives_the_built_in_points(form, sign):
    options = {"sample_size": 40} | ({"quantile": 0.25} if form is CE.published else {})
    built_in = points(form(**options), sign)
    own = points(form(**options, weights=papers_weights(form, sign)), sign)
    other = points(form(**options, weights=lambda values, _, k: -5 * sign * values), sign)
    np.testing.assert_allclose(own, built_in, atol=1e-9)
    assert not np.allclose(other, built_in, atol=1e-3)


@pytest.mark.parametrize("form", FORMS)
def test_the_function_is_passed_again_on_loading(form, tmp_path):
    iterations = []

    def weights(values, log_densities, k):
        iterations.append(k)
        return -values

    method = form(sample_size=40, weights=weights)
    optimizer = Optimizer(SPACE, method, seed=0).run(lambda x: x @ x, 80)
    optimizer.save(tmp_path / "run.mras")
    expected = optimizer.ask().params["x"]
    assert iterations == [0, 1]
    with pytest.raises(ValueError, match=r"'weights' of its method.*load\(path, method=...\)"):
        Optimizer.load(tmp_path / "run.mras")
    loaded = Optimizer.load(tmp_path / "run.mras", method=method)
    assert loaded.ask().params["x"].tolist() == expected.tolist()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "weights",
    [lambda *_: 0.0, lambda v, *_: v * np.nan, lambda v, *_: v - np.inf, lambda v, *_: v + np.inf],
)
def test_bad_weights_are_refused_and_lose_no_result(form, weights):
    optimizer = Optimizer(SPACE, form(sample_size=200, weights=weights), seed=0)
    optimizer.tell(optimizer.ask(200), np.arange(200))
    with pytest.raises(ValueError, match=r"weights.*iteration 0"):
        optimizer.ask()
    assert len(optimizer.history) == 200


def test_two_rules_for_the_weights_are_refused():
    with pytest.raises(ValueError, match="weights replaces performance"):
        MRAS.published(weights=min, performance=abs)
    with pytest.raises(ValueError, match="weights replaces weighting"):
        CE.published(weights=min, weighting=abs)
    with pytest.raises(TypeError, match="weights must be a function"):
        MARS.published(weights=[1, 2])


class Greedy(MRAS):
    pass


class Angle(Real):
    pass


@pytest.mark.parametrize(
    ("argument", "own", "plain"),
    [("method", Greedy(), MRAS()), ("space", {"x": Angle(0, 1)}, {"x": Real(0, 1)})],
)
def test_a_subclass_is_never_loaded_as_its_base(argument, own, plain, tmp_path):
    path = tmp_path / "run.mras"
    Optimizer(**{"space": {"x": Real(0, 1)}, argument: own}).run(lambda x: x, 3).save(path)
    with pytest.raises(ValueError, match=rf"class (Greedy|Angle).*load\(path, {argument}="):
        Optimizer.load(path)
    with pytest.raises(ValueError, match=r"the file has (Greedy|Angle) and this call (MRAS|Real)"):
        Optimizer.load(path, **{argument: plain})
    assert len(Optimizer.load(path, **{argument: own}).history) == 3
