"""The ways of observing a clip, and the windows and breaks that they share."""
