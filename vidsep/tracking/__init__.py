"""Masks in; blobs, tracks and events out."""
