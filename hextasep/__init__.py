"""TASEP on chains and honeycomb nanotubes: derived theory, exact results and simulation."""
