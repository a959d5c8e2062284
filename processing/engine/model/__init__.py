"""Observations, noise, mean and transform; the model, and how it is specified and saved."""

from .back_transform import BackTransform
from .bounds import evident_bounds
from .draft import Draft, draft_model
from .local_error import NEIGHBOURS, LocalError, liveliness
from .mean import DEGREES, Trend, TrendFit
from .model import Model
from .model_file import load_model, model_text
from .noise import SharedNoise
from .observations import Observations
from .origin import Origin
from .repeats import are_copies
from .sites import Sites
from .specification import Specification
from .suitability import require_transformable, warn_of_unit
from .transform import POWERS, Transform
