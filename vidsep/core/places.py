"""Where to sample a picture."""

import numpy as np


def spread_places(usable: np.ndarray, count: int) -> np.ndarray:
    """The flat positions of up to `count` usable places, evenly spread but on no lattice."""
    places = np.flatnonzero(usable)
    if len(places) <= count:
        return places
    jitter = np.random.default_rng(0).random(count)
    return places[((np.arange(count) + jitter) * (len(places) / count)).astype(int)]
