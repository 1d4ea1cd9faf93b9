"""A frame and a model in, a mask out."""
