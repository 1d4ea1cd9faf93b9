"""The default way of observing: a few keyframes whole, and a lattice of every frame."""
