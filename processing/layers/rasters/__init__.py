"""Rasters, read and written."""
