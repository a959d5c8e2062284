"""Correlation that goes around barriers."""
