"""Coordinate systems, extents, masks and barriers."""
