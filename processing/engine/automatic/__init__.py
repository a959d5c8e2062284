"""What is chosen for the user: bounds, a transform, a local error, and the model of casts."""

from .bounds import floor_evidence
from .choices import automatic_model, completed_textbook_model
