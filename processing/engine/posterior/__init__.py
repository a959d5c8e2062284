"""A model conditioned on observations: estimates, derivatives, draws and design."""

from .averages import Averaging
from .derivatives import Stencil, direction_error, roughness_advice
from .design import MOST_GLOBAL_IN_DESIGN, MOST_NEW_SITES, Plan, choose_sites, with_sites
from .draws import draws
from .error_covariance import covariance_matrix
from .estimate import Estimate
from .explanation import Explanation
from .posterior import Masked, Posterior
from .questions import Question, question
