"""Reports on a user's own system, and on the (α, β) plane."""
