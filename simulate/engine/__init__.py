"""One batch of histories: the compiled kernels, their picks and the lattice as plain arrays. No statistics."""
