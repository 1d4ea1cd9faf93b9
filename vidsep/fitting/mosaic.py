"""The solver's starting point: for each block of the picture, the keyframes that show the scene.

The scene is what recurs exactly, keeps still, and joins its neighbours without a seam. A person
who stands for most of a clip still sways, so no pose recurs as exactly as the wall behind.
Something that rests perfectly is given away by its outline instead (see `outlines`).
"""

import cv2
import numpy as np

from vidsep.core.grid import enlarge
from vidsep.core.kernels import kernel
from vidsep.fitting.ghosts import uncovered_scene

FEW_FRAMES = 8
_LASTING = 3  # keyframes in a row
_BLOCK = 8  # patches across
# Costs are in units of log support: a frame that none of 48 resembles costs log 48, about 4.
_MOTION_COST = 1.0
_OUTLINE_REWARD = 6.0
_KNOWN_REWARD = 5.0


class Mosaic:
    """frames: (n, 3, rows, columns) under one light. The others: (n, rows, columns) bool."""

    def __init__(self, frames: np.ndarray, moving: np.ndarray, visible: np.ndarray) -> None:
        restless = _always_moving(moving)
        self._restless = _block_means(restless[None]) > 0
        moving = (moving & ~restless) | ~visible
        self._frames, self._moving = frames, moving
        self._distance = _block_distances(frames)
        self._scale = _block_scales(self._distance)
        relative = self._distance / self._scale[..., None, None]
        self._seam = 0.5 * np.log1p(relative)
        self._cost = -np.log((1 / (1 + relative)).sum(axis=-1))
        self._cost += _MOTION_COST * np.minimum(5 * _block_means(moving), 1)

    def favour_first(self, where: np.ndarray | None) -> None:
        """The first frame is a picture of the scene from elsewhere, believed `where` is set.

        With None it is believed everywhere, and no outline outvotes it.
        """
        if where is None:
            self._cost[..., 0] -= 20 * _KNOWN_REWARD
        else:
            self._cost[..., 0] -= _KNOWN_REWARD * (_block_means(where[None])[..., 0] == 1)

    def solve(self) -> tuple[np.ndarray, np.ndarray]:
        """The scene, (3, rows, columns), and each frame's weight in it, (n, rows, columns)."""
        scene, weights = self._compose(self._choose())
        shape = self._frames.shape[2:]
        threshold = np.maximum(12, 3 * np.sqrt(enlarge(self._scale, (_BLOCK, _BLOCK), shape)))
        for _ in range(2):
            votes = self._count_votes(uncovered_scene(self._frames, self._moving, scene, threshold))
            if not votes.any():
                break
            self._cost -= np.float32(_OUTLINE_REWARD) * votes
            scene, weights = self._compose(self._choose())
        return scene, weights

    def _count_votes(self, found: np.ndarray) -> np.ndarray:
        """For each block, the frames believed to show behind a ghost."""
        verdicts = _block_means(np.sign(found))
        votes, dissent = verdicts > 0, (verdicts < -0.05).sum(axis=-1, keepdims=True)
        # Where much passes by, some frame will hide a small spot by chance.
        agreed = votes.sum(axis=-1, keepdims=True) >= dissent / 3
        votes &= agreed | (_block_means(found > 1) > 0)
        # Where nothing is ever still, a blurred frame loses edges too. A real absence lasts.
        run = np.ones((1, _LASTING), np.uint8)
        flat = np.ascontiguousarray(votes.reshape(-1, votes.shape[-1])).view(np.uint8)
        lasting = cv2.morphologyEx(flat, cv2.MORPH_OPEN, run, borderValue=0).reshape(votes.shape)
        return np.where(self._restless, lasting > 0, votes)

    def _choose(self) -> np.ndarray:
        belief = np.empty_like(self._cost)
        _pass_messages(self._cost, self._seam, np.zeros((4, *belief.shape), np.float32), belief)
        return belief.argmin(axis=-1)

    def _compose(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distance = np.take_along_axis(self._distance, chosen[..., None, None], axis=2)[:, :, 0]
        # The chosen frame counts for no more than those that match it as closely as any do.
        relative = np.maximum(distance / self._scale[..., None], 0.6)
        likeness = ((1.6 / (1 + relative)) ** 4).transpose(2, 0, 1)
        rows, columns = self._frames.shape[2:]
        weights = likeness.repeat(_BLOCK, axis=2).repeat(_BLOCK, axis=1)[:, :rows, :columns]
        weights = np.ascontiguousarray(weights)
        scene = np.einsum("kyx,kcyx->cyx", weights, self._frames) / weights.sum(axis=0)
        return scene, weights


def _block_scales(distance: np.ndarray) -> np.ndarray:
    """The distance within which two frames count as showing the same thing in a block."""
    count = distance.shape[-1]
    eighth = min(max(1, count // 8), count - 1)
    closest = np.sort(distance, axis=-1)[..., eighth].min(axis=-1)  # of the frames most alike
    scale = np.maximum(2 * np.minimum(closest, 4 * np.median(closest)), 8)
    if count < FEW_FRAMES:
        return scale
    # A block where no frames agree is water or foliage. Someone who stands before those must not
    # win by keeping still, so the blocks around have their say.
    around = cv2.medianBlur(np.pad(closest, 2, mode="reflect"), 5)[2:-2, 2:-2]
    return np.maximum(np.maximum(scale, closest), 2 * around)


def _always_moving(moving: np.ndarray) -> np.ndarray:
    """Where the scene itself moves, as water does, motion is no sign of an object."""
    some = moving[:: max(1, len(moving) // 16)].astype(np.float32)
    shares = np.sort([cv2.blur(frame, (25, 25)) for frame in some], axis=0)
    return cv2.dilate(shares[len(shares) // 5], np.ones((17, 17), np.uint8)) > 0.15


def _in_blocks(stack: np.ndarray) -> np.ndarray:
    """(n, channels, rows, columns) as (block rows, block columns, n, values in a block)."""
    below, beside = -stack.shape[2] % _BLOCK, -stack.shape[3] % _BLOCK
    if below or beside:
        stack = np.pad(stack, ((0, 0), (0, 0), (0, below), (0, beside)), mode="edge")
    count, channels, rows, columns = stack.shape
    blocks = stack.reshape(count, channels, rows // _BLOCK, _BLOCK, columns // _BLOCK, _BLOCK)
    return blocks.transpose(2, 4, 0, 1, 3, 5).reshape(rows // _BLOCK, columns // _BLOCK, count, -1)


def _block_means(marks: np.ndarray) -> np.ndarray:
    return _in_blocks(marks[:, None]).sum(axis=-1, dtype=np.int8) / np.float32(_BLOCK**2)


def _block_distances(frames: np.ndarray) -> np.ndarray:
    """The mean squared distance between each pair of frames, in each block."""
    blocks = _in_blocks(frames - frames[-1])  # small values keep the Gram matrix exact
    gram = blocks @ blocks.swapaxes(2, 3)
    own = np.einsum("...kk->...k", gram)
    return np.maximum(own[..., None] + own[..., None, :] - 2 * gram, 0) / np.float32(_BLOCK**2)


@kernel
def _pass_messages(
    cost: np.ndarray, seam: np.ndarray, messages: np.ndarray, belief: np.ndarray
) -> None:
    """Tree-reweighted min-sum. messages[d] arrive at a block travelling down, up, right or left.

    Two frames join cheaply if they agree in either of the two blocks.
    """
    rows, columns, count = cost.shape
    for sweep in range(12):
        direction = sweep % 4
        sign = 1 - 2 * (direction % 2)
        down, across = (sign, 0) if direction < 2 else (0, sign)
        for place in range(rows * columns):
            y, x = divmod(place if sign > 0 else rows * columns - 1 - place, columns)
            own = belief[y, x]
            for i in range(count):
                own[i] = cost[y, x, i] + messages[0, y, x, i] + messages[1, y, x, i]
                own[i] += messages[2, y, x, i] + messages[3, y, x, i]
            if not (0 <= y + down < rows and 0 <= x + across < columns):
                continue
            sent = messages[direction, y + down, x + across]
            for j in range(count):
                sent[j] = np.inf
            for i in range(count):
                base = np.float32(0.5) * own[i] - messages[direction ^ 1, y, x, i]
                here, there = seam[y, x, i], seam[y + down, x + across, i]
                for j in range(count):
                    join = min(here[j], there[j]) + np.float32(0.25) * (here[j] + there[j])
                    sent[j] = min(sent[j], base + join)
            least = sent[0]
            for j in range(count):
                least = min(least, sent[j])
            for j in range(count):
                sent[j] -= least
