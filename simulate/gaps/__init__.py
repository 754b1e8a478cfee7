"""The two estimators of the gap: the plateau of a decaying signal, and a population of second-class particles."""
