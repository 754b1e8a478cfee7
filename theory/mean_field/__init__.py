"""Mean-field predictors, lambdified from `theory.symbolic`, with root finding and integration round them."""
