"""What is mapped: one field, several, or a flow. One class holds each kind."""

from .domain import Domain
from .fields import Fields
from .flows import (
    FLOWS,
    Flow,
    IndependentFlow,
    IrrotationalFlow,
    NonDivergentFlow,
    UnsettledFlow,
    flow_of,
    turned,
)
from .geostrophic import Geostrophic
from .kinds import KINDS
from .scalar import Unknown, Variables
