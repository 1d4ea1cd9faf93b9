"""The folder of `vidsep watch`, which grows by one whole event at a time."""
