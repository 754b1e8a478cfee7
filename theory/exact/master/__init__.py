"""The master equation, solved on all configurations of a small system."""
