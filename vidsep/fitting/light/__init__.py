"""What counts as light: matching it, and the components that may carry it."""
