"""Optuna's own test suite for samplers is run on this package's samplers."""

import pytest

from mras_adapters import MARS, MRAS, MARSSampler, MRASSampler

contract = pytest.importorskip("optuna.testing.pytest_samplers", reason="it came with Optuna 4.8")
pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


class TestOptunasContract(
    contract.BasicSamplerTestCase,
    contract.RelativeSamplerTestCase,
    contract.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture(
        params=[
            MRASSampler,
            lambda seed: MARSSampler(method=MARS.published(sample_size=2), seed=seed),
            lambda seed: MRASSampler(method=MRAS.published(sample_size=3, quantile=0.7), seed=seed),
        ],
        ids=["default", "tiny MARS", "tiny MRAS"],
    )
    def sampler(self, request):
        return lambda: request.param(seed=0)
