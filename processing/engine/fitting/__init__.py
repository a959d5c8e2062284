"""Statistics from the data, by the restricted likelihood and weak priors."""

from .fit import choose_variables, fit
