"""Keep a model up to date on a stream that has no end, and cannot be read twice."""
