"""What every layer shares: errors, settings, progress, kernels, threads, pixels and the grid."""
