"""Rounds of shards, the workers that run them, and the options that ask for them."""
