"""Families of correlation, and the kernels that are built from them."""

from .component import Component, correlogram, practical_range, total_signal
from .extended import ExtendedKernel
from .families import FAMILIES, Exponential, Family, Gaussian, Matern32, Matern52, Spherical
from .gradients import GradientKernel, Latent
from .spatial import SpatialKernel, stretch_of, turns_with_compass
