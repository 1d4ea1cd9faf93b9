"""What a fit leaves: factors, noise and alignment. It is tied to no clip."""
