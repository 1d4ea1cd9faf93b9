"""The first picture of the scene, from which the solver starts."""
