"""scikit-optimize's dimensions, which its own adapter and scikit-learn's both accept."""

from typing import Any

from ..space.dimensions import Categorical, Dimension, Integer, Real


def from_skopt(dimension: Any) -> Dimension:
    """Reads only attributes, so that scikit-optimize need not be imported."""
    if hasattr(dimension, "categories"):
        return Categorical(dimension.categories, prior=dimension.prior)
    whole = any(kind.__name__ == "Integer" for kind in type(dimension).__mro__)
    return (Integer if whole else Real)(
        dimension.low, dimension.high, log=dimension.prior == "log-uniform"
    )
