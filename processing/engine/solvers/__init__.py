"""Ways to solve the one estimator."""
