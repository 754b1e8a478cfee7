"""Charts as data, their drawing, and the plot of a single result."""
