"""Reading what passes only once: a camera, a network stream or a pipe."""
