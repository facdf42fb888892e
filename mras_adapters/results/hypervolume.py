"""Estimates of hypervolume, from the lengths of rays in fixed random directions.

A volume is proportional to the mean, over the rays, of a length raised to the number of objectives.
The cost is therefore linear in the number of objectives, and not exponential.
"""

from functools import lru_cache

import numpy as np

from .._common import Array

# How far the reference point lies beyond the front's worst values, as a share of the front's
# extent. This is the customary value.
REFERENCE_MARGIN = 0.1
# The numbers of rays that `shares` and `contributions` use. More rays are slower but more accurate.
_RAYS = 256
_CONTRIBUTION_RAYS = 16
# The most entries in the table of lengths by result and ray. A long list of results gets fewer
# rays.
_MOST_LENGTHS = 2**22


@lru_cache(maxsize=8)
def _rays(objectives: int) -> Array:
    """Return fixed random unit vectors with positive entries, one in each column."""
    rays = np.abs(np.random.default_rng(0).standard_normal((objectives, _RAYS))) + 1e-9
    return np.asarray(rays / np.linalg.norm(rays, axis=0))


def shares(losses: Array, front: Array) -> Array:
    """Return each result's share of the hypervolume, up to a common factor.

    A result with no share gets a negative number, which says how far it is from having one.

    The rays begin at the reference point (Deng and Zhang, 2019, doi:10.1109/TEVC.2019.2895108), and
    each ray is credited to the result that dominates most of its length. Objectives are scaled by
    the front's extent.
    """
    objectives = front.shape[1]
    extent = np.ptp(front, axis=0)
    extent = np.where(extent > 0, extent, np.ptp(losses, axis=0) + 1e-300)
    rays = _rays(objectives)[:, : max(1, _MOST_LENGTHS // len(losses))]
    room = (REFERENCE_MARGIN + (front.max(axis=0) - losses) / extent).clip(-1e100, 1e100)
    lengths = room[:, :1] / rays[0]
    for column, ray in zip(room.T[1:], rays[1:], strict=True):
        np.minimum(lengths, column[:, None] / ray, out=lengths)
    greatest = lengths.max(axis=0)
    held = (lengths >= greatest) @ greatest**objectives
    return np.where(held > 0, held, (lengths / greatest).max(axis=1) - 1)


def contributions(losses: Array, front: Array, reference: float) -> Array:
    """Return the volume that each row of `losses` would add to `front`, up to a common factor.

    A row that would add none gets a negative number, which says how far it is from adding any.

    These rays begin at the losses themselves (Shang and others, doi:10.1109/TEVC.2019.2909271).
    With many objectives, rays from the reference point would miss most of the small gaps in the
    front.
    """
    objectives = losses.shape[1]
    rays = _rays(objectives)[:, :_CONTRIBUTION_RAYS].astype(np.float32)
    losses = losses.clip(-1e6, 1e6).astype(np.float32)
    # In C order each objective's gaps lie together, which makes the maxima many times faster.
    gaps = np.subtract(front.T.astype(np.float32)[:, None, :], losses.T[:, :, None], order="C")
    to_front = np.transpose([(gaps / ray[:, None, None]).max(axis=0).min(axis=1) for ray in rays.T])
    to_reference = ((reference - losses)[:, :, None] / rays).min(axis=1)
    lengths = np.minimum(to_front, to_reference).astype(float)
    return np.where(lengths[:, 0] > 0, (lengths**objectives).mean(axis=1), lengths.mean(axis=1))
