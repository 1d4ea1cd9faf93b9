"""How wrong the network's maps are."""

import torch
from torch import Tensor
from torch.nn import functional

from vidsep.masks.inputs import BLUE, RED

_OTHERS = 0.4  # the weight of shadows and ghosts, beside objects
_OVERLAP = 0.35  # the weight of Dice's loss, under which a small object counts as a large one does
_FEW_CELLS = 5  # an empty picture with so many false cells has half of Dice's worst loss
_THIN = 3  # the further weight of legs and specks, which are too few cells to count otherwise
_ALARM = 0.02  # the weight of each picture's worst false alarm
_PIXELS = 0.7


def loss_of(odds: Tensor, inputs: Tensor, cells: Tensor, pixels: Tensor) -> Tensor:
    """The last three are those of `Example`, stacked."""
    objects, others, base, gains, tinted = (one.float() for one in odds.split([1, 2, 1, 2, 1], 1))
    tint = (inputs[..., BLUE].abs() + inputs[..., RED].abs())[:, None].float()
    rule = torch.cat([base + tinted * tint, gains], 1)
    truth, thin, counts = (cells[:, n : n + 1].float() for n in (0, 3, 4))
    error = functional.binary_cross_entropy_with_logits(objects, truth, counts * (1 + _THIN * thin))
    error = error + _OTHERS * functional.binary_cross_entropy_with_logits(
        others, cells[:, 1:3].float()
    )
    found, truth = objects.sigmoid() * counts, truth * counts
    shared, both = (found * truth).sum((1, 2, 3)), found.sum((1, 2, 3)) + truth.sum((1, 2, 3))
    overlap = 1 - (2 * shared + _FEW_CELLS) / (both + _FEW_CELLS)
    # One false speck makes an event, and costs the other terms next to nothing.
    occupied = functional.avg_pool2d(1 - counts + truth, 8)
    far = functional.max_pool2d(occupied, 3, 1, 1) == 0
    peaks = torch.where(far, functional.max_pool2d(objects, 8), -20).amax((1, 2, 3))
    error = error + _OVERLAP * overlap.mean() + _ALARM * functional.softplus(peaks).mean()
    return error + _PIXELS * _pixel_errors(rule, pixels)


def _pixel_errors(rule: Tensor, pixels: Tensor) -> Tensor:
    """The same sum as in `vidsep.masks.outlines`."""
    places = pixels[:, None, :2].transpose(2, 3)
    terms = functional.grid_sample(rule, places, padding_mode="border", align_corners=False)
    base, brighter, darker = terms[:, :, 0].unbind(1)
    contrast, truth, counts = pixels[:, 2:].unbind(1)
    odds = base + brighter * contrast.relu() + darker * (-contrast).relu()
    return functional.binary_cross_entropy_with_logits(odds, truth, counts)
