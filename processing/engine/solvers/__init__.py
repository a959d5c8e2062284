"""The kriging equations, solved whole or in patches."""

from .audit import Audit
from .choice import MOST_GLOBAL, MOST_GLOBAL_BY_DEFAULT, SOLVERS, Solving
from .cluster import check_cluster, cluster_map
from .equations import Equations
from .global_solver import GlobalSolver
from .neighbourhood import Neighbourhood, lone_extremes, site_residual_sizes, site_scores, tied
from .patch import Patch
from .patches import MOST_IN_AN_AVERAGE, Region
from .priors import prior_variances
from .problem import Problem, Projection, Window, finish
from .tiles import choose_tiles, solve_alone
from .vecchia import VecchiaBlock, one_block, predicted_sites, vecchia_blocks, whiten
from .vicinity import ErrorPoints
