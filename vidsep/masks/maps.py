"""The maps that the stages of a mask hand on to each other, numbered after the cues'."""

from vidsep.model.cues import CUE_MAPS, CUES

(
    CHANGE,  # the cell's contrast with its background
    NEAR,  # the greatest change within two cells
    NEAR_COLOUR,  # the same, of colour alone
    EXCESS,  # the change beyond the noise
    PEAK,  # the greatest excess in the blobs around
    ODDS,  # above 0 for an object
    FOREIGN,  # 0 to 1: how surely the scene has no such brightness or colour nearby
    SOLID,  # 0 or 1: strong, and of one sign, where leaves would only trade places
    LIGHT,  # the soft light's luma, which the model lacks
    CHANGED,  # 0 or 1: the objects with their shadows
    OBJECTS,  # 0 or 1
    SPECKS,  # above `SPECK_OUTLINE` inside a speck, and 0 away from any
    COVER,  # the share of the cell that the mask covers
    SIGMA,  # each cue's noise in this frame, in turn
) = range(CUE_MAPS, CUE_MAPS + 14)
SPARE = SIGMA + CUES  # from here on, a stage may use what it likes
MAPS = SPARE + 8
BLANK = range(LIGHT, SIGMA)  # these begin as 0, since their stages may have nothing to do
SPECK_OUTLINE = 1.0
