"""Frames in, a model out."""
