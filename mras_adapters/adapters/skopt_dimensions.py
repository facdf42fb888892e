"""The conversion of scikit-optimize's dimensions, for its adapter and for scikit-learn's."""

from typing import Any

from ..space.dimensions import Categorical, Dimension, Integer, Real


def from_skopt(dimension: Any) -> Dimension:
    """Return the `Dimension` that matches one of scikit-optimize's dimensions.

    Only attributes are read, so that scikit-optimize need not be imported.
    """
    if hasattr(dimension, "categories"):
        return Categorical(dimension.categories, prior=dimension.prior)
    whole = any(kind.__name__ == "Integer" for kind in type(dimension).__mro__)
    return (Integer if whole else Real)(
        dimension.low, dimension.high, log=dimension.prior == "log-uniform"
    )
