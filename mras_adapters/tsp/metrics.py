"""TSPLIB's distances between coordinates, rounded as its documentation (Reinelt, 1995) says."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._common import Array

# TSPLIB's own values of π and of the radius in km. Its optimal tour lengths depend on these digits.
_PI, _EARTH_RADIUS = 3.141592, 6378.388


def _nearest(values: Array) -> Array:
    """Round to the nearest integer. A half rounds up, whereas NumPy would round it to even."""
    return np.floor(values + 0.5)


def _gaps(places: Array) -> Array:
    """Return, for each axis, the matrix of absolute differences between the places."""
    return np.abs(places.T[:, :, None] - places.T[:, None])


def _straight(places: Array) -> Array:
    """Return the matrix of Euclidean distances."""
    return np.sqrt((_gaps(places) ** 2).sum(axis=0))


def _geographical(places: Array) -> Array:
    """Return the distances on the globe. Latitude and longitude are given as degrees.minutes."""
    degrees = np.trunc(places)
    latitude, longitude = (_PI * (degrees + 5 * (places - degrees) / 3) / 180).T
    q1, q2 = (np.cos(angle[:, None] - angle) for angle in (longitude, latitude))
    q3 = np.cos(latitude[:, None] + latitude)
    cosines = ((1 + q1) * q2 - (1 - q1) * q3) / 2
    return np.floor(_EARTH_RADIUS * np.arccos(cosines.clip(-1, 1)) + 1)


def _crystallographic(speeds: tuple[float, ...], places: Array) -> Array:
    """Return the time that the slowest of a diffractometer's three motors needs for each move.

    The first motor can turn full circle, so it takes the shorter way round.
    """
    gaps = _gaps(places)
    gaps[0] = np.minimum(gaps[0], np.abs(gaps[0] - 360))
    return _nearest(100 * (gaps / np.reshape(speeds, (3, 1, 1))).max(axis=0))


_NORMS: dict[str, Callable[[Array], Array]] = {
    "EUC": lambda places: _nearest(_straight(places)),
    "MAN": lambda places: _nearest(_gaps(places).sum(axis=0)),
    "MAX": lambda places: _nearest(_gaps(places).max(axis=0)),
}
# For each EDGE_WEIGHT_TYPE: the number of coordinates of a city, and the function that turns the
# cities' coordinates into a distance matrix.
METRICS: dict[str, tuple[int, Callable[[Array], Array]]] = {
    **{f"{name}_{axes}D": (axes, norm) for name, norm in _NORMS.items() for axes in (2, 3)},
    "CEIL_2D": (2, lambda places: np.ceil(_straight(places))),
    "ATT": (2, lambda places: np.ceil(np.sqrt((_gaps(places) ** 2).sum(axis=0) / 10))),
    "GEO": (2, _geographical),
    "XRAY1": (3, partial(_crystallographic, (1.0, 1.0, 1.0))),
    "XRAY2": (3, partial(_crystallographic, (1.25, 1.5, 1.15))),
}
