"""Drop the objects below a size, without labelling every pixel of a large frame."""

import numpy as np

from vidsep.core.kernels import kernel

_UNSEEN, _KEPT, _QUEUED = 1, 2, 3
_ALL_UNSEEN, _ALL_KEPT = (np.uint64(0x0101010101010101 * mark) for mark in (_UNSEEN, _KEPT))


def drop_small_objects(mask: np.ndarray, min_area: int) -> np.ndarray:
    """`mask` is uint8, 0 or 1, and is used up. Objects are 8-connected. Returns bool."""
    if min_area > 1:
        flat = mask.reshape(-1)
        words = flat[: mask.size // 8 * 8].view(np.uint64)
        _drop_small(
            flat, words, mask.shape[1], min_area, np.empty(min(min_area, mask.size) + 8, np.int64)
        )
        return np.not_equal(mask, 0, out=mask.view(bool))
    return mask.view(bool)


@kernel
def _drop_small(
    mask: np.ndarray, words: np.ndarray, width: int, min_area: int, queue: np.ndarray
) -> None:
    """Flood each object only until it proves large enough, or meets a part that has."""
    height = len(mask) // width
    for word in range(len(words) + 1):
        if word < len(words) and words[word] == 0:
            continue
        # Inside an object, below pixels that are kept, a whole word is kept at once.
        if (
            width % 8 == 0
            and width // 8 <= word < len(words)
            and (words[word] == _ALL_UNSEEN and words[word - width // 8] == _ALL_KEPT)
        ):
            words[word] = _ALL_KEPT
            continue
        for at in range(8 * word, min(8 * word + 8, len(mask))):
            if mask[at] != _UNSEEN:
                continue
            if at >= width and mask[at - width] == _KEPT:
                mask[at] = _KEPT
                continue
            queue[0], mask[at] = at, _QUEUED
            done, count, large = 0, 1, False
            while done < count and not large:
                y, x = divmod(queue[done], width)
                done += 1
                for next_y in range(max(y - 1, 0), min(y + 2, height)):
                    for next_x in range(max(x - 1, 0), min(x + 2, width)):
                        beside = next_y * width + next_x
                        large |= mask[beside] == _KEPT
                        if mask[beside] == _UNSEEN:
                            queue[count], mask[beside] = beside, _QUEUED
                            count += 1
                large |= count >= min_area
            for i in range(count):
                mask[queue[i]] = _KEPT if large else 0
