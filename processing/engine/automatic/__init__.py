"""What is chosen for the user: bounds, a transform, a local error, and the model of casts."""

from .bounds import floor_evidence, with_evident_bounds
from .choices import automatic_model
from .local_error import sound_tiles
from .mean_factor import with_mean_kept
