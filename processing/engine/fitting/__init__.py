"""Statistics from the data, by the restricted likelihood and weak priors."""

from .completion import fitted_model
from .links import FieldFit, fit_alone, fit_linked, joined
from .power import fit_power
from .sample import Sample
from .search import Effort, Search
