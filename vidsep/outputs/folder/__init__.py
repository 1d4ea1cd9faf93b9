"""The output folder: which files are ours, and how a result gets there whole or not at all."""
