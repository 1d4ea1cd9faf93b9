"""Put one picture into another's light, as a whole: exposure, colour, gradients and focus.

This lets frames be compared before the solver has seen them, and fills in the light where an
object hides the scene for as long as that light lasts.
"""

import cv2
import numpy as np

from vidsep.core.places import spread_places
from vidsep.core.texture import BLOCK
from vidsep.core.threads import Workers

_SAMPLES = 700
_TOGETHER = 16  # pictures to a task
_ROUNDS = 6
_FIELD_TERMS = 6  # a quadratic in x and y
_LEAST_SCALE = 2.0  # levels of misfit that are never outliers
# What a unit of each term costs, against one sample's squared misfit: the gain and its gradients,
# the share of Cb and of Cr, an offset in levels, and the share of a blurred picture.
_LUMA_PULL = np.array([300, 400, 400, 400, 400, 400, 30, 30, 0.01, 30])
_CHROMA_PULL = np.array([100, 3, 3, 0.1])  # the shares of luma, Cb and Cr, and an offset
_DEFOCUS = 2.0  # patches


def match_light(
    sources: np.ndarray,
    targets: np.ndarray,
    trust: np.ndarray | None,
    usable: np.ndarray,
    workers: Workers | None = None,
    *,
    blur: bool,
) -> np.ndarray:
    """`sources` in the light of `targets`. Each is (n or 1, 3, rows, columns).

    `trust` is (block rows, block columns, n): how likely both are to show the same thing there.
    """
    rows, columns = usable.shape[1:]
    lit = np.empty((max(len(sources), len(targets)), 3, rows, columns), np.float32)
    y, x = np.meshgrid(np.linspace(-1, 1, rows), np.linspace(-1, 1, columns), indexing="ij")
    basis = np.stack([np.ones_like(x), x, y, x * y, x * x, y * y]).astype(np.float32)
    at = np.divmod(spread_places(usable.max(axis=0) | ~usable.any(), _SAMPLES), columns)
    prior = np.broadcast_to(usable[:, *at], (len(lit), len(at[0]))).astype(np.float32)
    if trust is not None:
        prior *= trust[at[0] // BLOCK, at[1] // BLOCK].T

    def match_some(first: int) -> None:
        some = slice(first, first + _TOGETHER)
        pair = [stack[some] if len(stack) > 1 else stack for stack in (sources, targets)]
        _match(pair[0], pair[1], basis, at, prior[some], blur, lit[some])

    (workers or Workers(1)).map(match_some, range(0, len(lit), _TOGETHER))
    return lit


def _match(
    sources: np.ndarray,
    targets: np.ndarray,
    basis: np.ndarray,
    at: tuple[np.ndarray, np.ndarray],
    prior: np.ndarray,
    blur: bool,
    lit: np.ndarray,
) -> None:
    """Fill in `lit`, from the samples `at`, whose weights are `prior`."""
    count, softer = len(lit), np.zeros_like(sources[:, 0])
    if blur:
        softer = np.stack([cv2.GaussianBlur(one, (0, 0), _DEFOCUS) - one for one in sources[:, 0]])
    given, wanted = (
        np.broadcast_to(stack[..., *at], (count, 3, len(at[0]))) for stack in (sources, targets)
    )
    ones = np.ones_like(given[:, :1])
    design = np.concatenate(
        [given[:, :1] * basis[:, *at], given[:, 1:], ones, ones * softer[:, None, *at]], axis=1
    )
    start = np.zeros((count, len(_LUMA_PULL)))
    start[:, 0] = _commonest((np.abs(wanted[:, 0]) + 2) / (np.abs(given[:, 0]) + 2), prior)
    luma, weights = _regress(design, wanted[:, 0], start, _LUMA_PULL, prior)

    gain = np.tensordot(luma[:, :_FIELD_TERMS], basis, 1)
    rest = luma[:, _FIELD_TERMS:, None, None]
    lit[:, 0] = gain * sources[:, 0] + rest[:, 0] * sources[:, 1] + rest[:, 1] * sources[:, 2]
    lit[:, 0] += rest[:, 2] + rest[:, 3] * softer
    # Colour follows the gain, and then white balance or infrared mixes it.
    design = np.concatenate([given * gain[:, None, *at], ones], axis=1)
    for channel in (1, 2):
        start = np.eye(4)[[channel] * count]
        mix = _regress(design, wanted[:, channel], start, _CHROMA_PULL, weights)[0][..., None, None]
        mixed = mix[:, 0] * sources[:, 0] + mix[:, 1] * sources[:, 1] + mix[:, 2] * sources[:, 2]
        lit[:, channel] = gain * mixed + mix[:, 3]


def _regress(
    design: np.ndarray, wanted: np.ndarray, start: np.ndarray, pull: np.ndarray, prior: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Robust least squares for each picture: its terms, and the samples' weights."""
    design, terms = design.astype(np.float64), start
    for _ in range(_ROUNDS):
        residual = np.abs(wanted - (terms[:, None] @ design)[:, 0])
        scale = np.maximum(3 * _lower_third(residual, prior), _LEAST_SCALE)[:, None]
        weights = prior / (1 + (residual / scale) ** 2) ** 2
        weighted = design * (weights / scale**2)[:, None]
        target = weighted @ wanted[..., None] + (start * pull)[..., None]
        terms = np.linalg.solve(weighted @ design.swapaxes(1, 2) + np.diag(pull), target)[..., 0]
    return terms.astype(np.float32), weights


def _sorted_by_weight(values: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """`count` evenly spaced weighted quantiles of each row."""
    order = np.argsort(values, axis=1)
    running = np.cumsum(np.take_along_axis(weights + 1e-9, order, axis=1), axis=1)
    shares = (np.arange(count) + 0.5) / count
    places = np.array([np.searchsorted(row, shares * row[-1]) for row in running])
    return np.take_along_axis(values, np.take_along_axis(order, places, axis=1), axis=1)


def _lower_third(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return _sorted_by_weight(values[:, ::3], weights[:, ::3], 4)[:, 1]


def _commonest(ratios: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The middle of each row's densest third: right even when objects cover half the frame."""
    ordered, span = _sorted_by_weight(np.log(ratios), weights, 60), 20
    first = (ordered[:, span:] - ordered[:, :-span]).argmin(axis=1)
    return np.exp(ordered[np.arange(len(ratios)), first + span // 2])
