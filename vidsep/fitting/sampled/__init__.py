"""The fit under `--sample-rate`: the background rests on the sampled entries alone."""
