"""Where a moving camera points in each frame, and how one view maps to another."""
