"""Covariances between points that hold more than a position."""
