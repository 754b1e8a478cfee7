"""Report folders: on the paper, on one system, and on the (α, β) plane."""
