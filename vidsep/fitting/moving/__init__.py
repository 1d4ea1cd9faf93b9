"""The scene of a moving camera, as a view from each keyframe, completed from the others."""
