"""The master equation of a long, narrow system, solved by the density matrix renormalisation group."""
