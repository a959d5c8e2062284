"""The Processing provider, its algorithms and the numerical engine."""
