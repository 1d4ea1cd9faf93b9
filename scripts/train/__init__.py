"""The renderer, the network and its training. scripts/train_network.py makes the weights."""
