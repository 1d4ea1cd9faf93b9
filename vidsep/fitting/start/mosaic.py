"""The solver's starting point: for each block of the picture, the keyframes that show the scene.

The scene is what recurs exactly, keeps still, and joins its neighbours without a seam. A person
who stands for most of a clip still sways, so no pose recurs as exactly as the wall behind.
Something that rests perfectly is a ghost to the frames that lack it, and these get a vote.
"""

import cv2
import numpy as np

from vidsep.core.kernels import kernel
from vidsep.core.texture import BLOCK, in_blocks
from vidsep.fitting.keyframes import FEW_FRAMES
from vidsep.fitting.known.pictures import Known

# Costs are in units of log support: a frame that none of 48 resembles costs log 48, about 4.
_MOTION_COST = 1.0
_GHOST_REWARD, _OBJECT_COST = 12.0, 4.0
_KNOWN_REWARD, _GIVEN_REWARD = 5.0, 100.0  # for the window before's scene, and for the user's
_TEXTURE_REWARD = 2.5
_SEAM_COST = 0.5
_LEAST_SCALE = 8  # levels squared: frames this close are the same, however clean the footage
_CLOSEST, _CHANGED = 0.6, 6  # of a block's scale: frames count alike, and show different things
_MOVING_BLOCK, _DISSENT = 0.2, 0.05  # of a block's patches
_RESTLESS = 0.15  # of the patches around move even in a calm frame
_AREA = np.ones((3, 3), np.uint8)  # blocks
_REPEATED = 0.2  # of the frames
_SETTLED = 0.3  # of the blocks around hold a texture that keeps coming back


class Mosaic:
    """frames: (n, 3, rows, columns) under one light. `moving` and `visible` are by frame and
    patch, `recurring` by block and frame, and `same` by block and pair of frames.
    The first frame may be a `known` picture.
    """

    def __init__(
        self,
        frames: np.ndarray,
        moving: np.ndarray,
        visible: np.ndarray,
        recurring: np.ndarray,
        same: np.ndarray,
        known: Known | None,
    ) -> None:
        moving = (moving & ~_always_moving(moving)) | ~visible
        self.frames, self._visible, self.still = frames, visible, ~moving
        self._distance = _block_distances(frames)
        self._scale = _block_scales(self._distance)
        relative = self._distance / self._scale[..., None, None]
        self._seam = _SEAM_COST * np.log1p(relative)
        self._cost = -np.log((1 / (1 + relative)).sum(axis=-1))
        self._cost += _MOTION_COST * np.minimum(_block_means(moving) / _MOVING_BLOCK, 1)
        # Flat things match by chance, and a pendulum's outline returns too: only an area counts.
        by_frame = np.moveaxis(recurring, 2, 0)
        areas = np.stack([cv2.morphologyEx(one, cv2.MORPH_OPEN, _AREA) for one in by_frame], axis=2)
        self._cost -= np.float32(_TEXTURE_REWARD) * areas
        # A bare floor has no texture to come back, but is seen too often for chance.
        bare = cv2.blur(areas.max(axis=2), (5, 5))[..., None] < _SETTLED
        self._credible = (recurring > 0) | (bare & ((relative < 1).mean(axis=-1) > _REPEATED))
        self._recurring, self._same = recurring, same
        if known is not None and known.believed is not None:
            self._cost[..., 0] -= _KNOWN_REWARD * (_block_means(known.believed[None])[..., 0] == 1)
        elif known is not None:
            self._cost[..., 0] -= _GIVEN_REWARD  # which no ghost outvotes
        self._chosen = self._choose()

    def vote(self, ghosts: np.ndarray, objects: np.ndarray) -> bool:
        """Favour the frames that show behind a ghost. Returns whether that changes the scene."""
        shown, hidden = _block_means(ghosts), _block_means(objects)
        votes = shown > np.maximum(hidden, _DISSENT)
        # Where much passes by, some frame will look like the bare scene by chance.
        votes &= (3 * votes.sum(axis=-1) >= (hidden > _MOVING_BLOCK).sum(axis=-1))[..., None]
        rows, columns = np.indices(self._chosen.shape)
        votes &= ~self._same[rows, columns, self._chosen]  # a dimmer view has weaker edges too
        # What keeps coming back is the scene, unless the thing that takes its place does too.
        settled = cv2.blur(self._recurring[rows, columns, self._chosen], (5, 5)) > _SETTLED
        votes &= self._credible | ~settled[..., None]
        if not votes.any():
            return False
        self._cost -= np.float32(_GHOST_REWARD) * votes
        self._cost += np.float32(_OBJECT_COST) * (hidden > _MOVING_BLOCK)
        before, self._chosen = self._chosen, self._choose()
        changed = self._distance[rows, columns, before, self._chosen] > _CHANGED * self._scale
        return bool(changed.any())

    def _choose(self) -> np.ndarray:
        belief = np.empty_like(self._cost)
        _pass_messages(self._cost, self._seam, np.zeros((4, *belief.shape), np.float32), belief)
        return belief.argmin(axis=-1)

    def compose(self) -> tuple[np.ndarray, np.ndarray]:
        """The scene, (3, rows, columns), and each frame's weight in it, (n, rows, columns)."""
        chosen = self._chosen
        distance = np.take_along_axis(self._distance, chosen[..., None, None], axis=2)[:, :, 0]
        # The chosen frame counts for no more than those that match it as closely as any do.
        relative = np.maximum(distance / self._scale[..., None], _CLOSEST)
        likeness = (((1 + _CLOSEST) / (1 + relative)) ** 4).transpose(2, 0, 1)
        rows, columns = self.frames.shape[2:]
        weights = likeness.repeat(BLOCK, axis=2).repeat(BLOCK, axis=1)[:, :rows, :columns]
        weights = weights * np.where(self._visible, np.float32(1), np.float32(0.01))
        scene = np.einsum("kyx,kcyx->cyx", weights, self.frames) / weights.sum(axis=0)
        return scene, weights


def _block_scales(distance: np.ndarray) -> np.ndarray:
    """The distance within which two frames count as showing the same thing in a block."""
    count = distance.shape[-1]
    eighth = min(max(1, count // 8), count - 1)
    closest = np.sort(distance, axis=-1)[..., eighth].min(axis=-1)  # of the frames most alike
    scale = np.maximum(2 * np.minimum(closest, 4 * np.median(closest)), _LEAST_SCALE)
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
    return cv2.dilate(shares[len(shares) // 5], np.ones((17, 17), np.uint8)) > _RESTLESS


def _block_means(marks: np.ndarray) -> np.ndarray:
    return in_blocks(marks[:, None]).sum(axis=-1, dtype=np.int8) / np.float32(BLOCK**2)


def _block_distances(frames: np.ndarray) -> np.ndarray:
    """The mean squared distance between each pair of frames, in each block."""
    blocks = in_blocks(frames - frames[-1])  # small values keep the Gram matrix exact
    gram = blocks @ blocks.swapaxes(2, 3)
    own = np.einsum("...kk->...k", gram)
    return np.maximum(own[..., None] + own[..., None, :] - 2 * gram, 0) / np.float32(BLOCK**2)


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
