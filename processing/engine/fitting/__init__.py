"""Statistics from the data, by restricted maximum likelihood."""

from .fit import choose_variables, fit
