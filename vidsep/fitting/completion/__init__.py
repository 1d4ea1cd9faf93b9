"""Complete the matrix, leave the objects unobserved, and repeat."""
