"""What is chosen for the user: bounds, a transform, a local error, and the model of casts."""

from .bounds import evident_bounds
from .choices import refined_fit
from .local_error import sound_tiles
from .mean_factor import with_mean_kept
from .profiles import with_profiles
