"""Separate a stream frame by frame, with no look ahead."""
