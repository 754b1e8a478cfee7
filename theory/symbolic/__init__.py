"""The derivations. Only the hopping rule and each ansatz are typed in; sympy derives the rest."""
