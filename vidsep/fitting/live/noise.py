"""A stream's noise: guessed from one frame until there is a fit, and followed between fits."""

import numpy as np

from vidsep.core.filters import slope, soften
from vidsep.model.background import View
from vidsep.model.noise import SIZE_TO_SIGMA, Noise, from_terms, pooled, sizes_of, to_terms

_PLACES = 4000  # cells on which the noise is guessed
_STEEPEST = 0.25  # of them count as edges
_QUIVERING = 0.7  # a quantile of the edges: those that run along a shake show none of it


def guess_noise(view: View) -> Noise:
    """From this frame alone: what most flat cells do, and what most edges do.

    Grain, wind and shake are all over a picture, and objects are not.
    """
    model = view.model
    places = np.flatnonzero(model.usable)
    places = places[:: len(places) // _PLACES + 1]
    if not len(places):
        return model.noise
    edges = soften(slope(model.cell_left[0, 0] * model.usable))
    sizes, slopes = sizes_of(view.residual).reshape(3, -1)[:, places], edges.take(places)
    steep = slopes >= np.quantile(slopes, 1 - _STEEPEST)
    grain = np.median(sizes, axis=1)
    quiver = np.quantile(sizes[:, steep] / (slopes[steep] + 1), _QUIVERING, axis=1)
    sizes = np.maximum(grain[:, None, None], np.multiply.outer(quiver, edges))
    return Noise(sizes, SIZE_TO_SIGMA * model.grid.cell**0.5 * sizes[1])  # a cell is steadier


def follow_noise(noise: Noise, view: View, shares: np.ndarray) -> Noise:
    """A step of a running mean, since wind rises and falls.

    `shares` are what this frame counts for in each cell, from 0 to 1.
    """
    old = to_terms(noise.sizes)
    terms = old + pooled(shares * (to_terms(sizes_of(view.residual)) - old))
    return Noise(from_terms(np.maximum(terms, old * (1 - shares.max()))), noise.pixel_sigma)
